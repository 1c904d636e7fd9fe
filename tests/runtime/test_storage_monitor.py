"""A full disk and a lost database reach the receivers. The watch's clock is the test's."""

import errno
import json
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from pillan.alerts.facts.causes import Storage, StorageState
from pillan.model.alert_level import Level
from pillan.model.roles import Role
from pillan.runtime import probes, storage_monitor
from pillan.runtime.probes import Probe
from pillan.runtime.storage_monitor import StorageMonitor
from pillan.store.archive import Archive
from pillan.store.database import Database
from tests.support.commands import wait_for
from tests.support.receivers import SECRET, Hook, mail_server
from tests.support.serving import served
from tests.support.simulated import SPAN, VOLCANO
from tests.support.watching import TWO_VOLCANOES, watching

FULL = {Storage.ARCHIVE: StorageState.FULL}
LOST = {Storage.DATABASE: StorageState.SILENT}


class Process:
    """A process's watch, with the looks that it would take every five seconds."""

    def __init__(self, project, roles=(Role.INGEST, Role.JOBS)):
        self.archive = Archive(project.settings.archive.path)
        self.database = Database(
            project.settings.database.url, project.settings.volcanoes, lazy=True
        )
        self.watch = StorageMonitor(project, self.database, self.archive, roles)
        self.now_s = time.monotonic()

    def sees(self, found, length_s):
        for _ in range(length_s // 5):
            self.now_s += 5
            self.watch.judge(found, self.now_s)

    def close(self):
        self.watch.close()
        self.database.close()


@pytest.fixture
def hook():
    with Hook() as hook:
        yield hook


@pytest.fixture
def watch(pillan, hook):
    pillan.set(alerts__webhook_url=hook.url, alerts__webhook_secret=SECRET)
    with watching(pillan.set(seedlink__servers='["127.0.0.1:9"]'), None, TWO_VOLCANOES) as watch:
        yield watch


@pytest.fixture
def start(pillan):
    with ExitStack() as started:
        yield lambda *roles: started.enter_context(closing(Process(pillan.project, *roles)))


def heard(hook, count):
    wait_for(lambda: len(hook.accepted) >= count, every_s=0.02)
    return [each.type.removeprefix("alert.") for each in hook.accepted]


def on_record(process, watch, deliveries):
    def stored():
        process.watch.store()
        return len(watch.queued()) == deliveries

    wait_for(stored, every_s=0.02)
    return [(each["volcano"], each["rule"], bool(each["closed"])) for each in watch.alerts()]


def test_a_lost_database_is_told_once_by_several_processes_and_then_put_on_record(
    pillan, postgres, hook, start
):
    with watching(pillan, postgres.new_database(), TWO_VOLCANOES) as watch, mail_server() as mail:
        watch.tell(
            {"name": "duty", "url": hook.url, "secret": SECRET, "min_level": "critical"},
            {"name": "north", "url": mail.url, "volcanoes": ["lascar"]},
        )
        postgres.stop()
        try:
            processes = [start(), start([Role.WEB])]
            for each in processes:
                each.sees(each.watch.look(), 60)
                assert [fault.part for fault in each.watch.faults] == [Storage.DATABASE]
            assert heard(hook, 1) == ["opened"]
        finally:
            postgres.start()
        for each in processes:
            each.sees(each.watch.look(), 30)
        assert on_record(processes[0], watch, 4) == [
            ("llaima", "storage", True),
            ("lascar", "storage", True),
        ]
        assert {each["delivery"] for each in watch.alerts()} == {"delivered"}
        listed = watch.alerts()[0]
    opened, closed = (each.verify()["data"] for each in hook.requests)
    assert opened.keys() == listed.keys() - {"delivery"}
    assert (opened["id"], opened["level"]) == (closed["id"], Level.CRITICAL)
    assert (closed["opened"], closed["closed"]) == (listed["opened"], listed["closed"])
    assert opened["message"].startswith("The database cannot be reached or written. No event")
    assert opened["translations"]["es"]["title"] == "No se puede escribir en la base de datos"
    assert [each["subject"] for each in mail] == [
        "Láscar: CRITICAL alert opened (storage)",
        "Láscar: critical alert closed",
    ]
    assert "acknowledge" not in mail.text(0)


def test_a_blip_wakes_nobody_but_a_fault_that_comes_and_goes_does(watch, hook, start):
    process = start()
    for _ in range(3):
        process.sees(LOST, 35)
        process.sees({}, 35)
    assert on_record(process, watch, 0) == []
    for _ in range(5):
        process.sees(LOST, 10)
        process.sees({}, 10)
    assert heard(hook, 1) == ["opened"]


def test_an_hour_of_outages_is_few_messages(watch, hook, start):
    process = start()
    for _ in range(30):
        process.sees(LOST, 60)
        process.sees({}, 60)
    process.sees({}, 1800)
    assert len(on_record(process, watch, 6)) == 6
    assert heard(hook, 6) == ["opened", "closed"] * 3


def test_a_second_fault_is_news_and_waits_for_a_receiver_that_is_away(
    watch, hook, start, monkeypatch
):
    monkeypatch.setattr("pillan.alerts.delivery.direct.retry_wait_s", lambda *_: 0.0)
    hook.status, process = 500, start()
    process.sees(FULL, 60)
    process.sees(FULL | LOST, 600)
    wait_for(lambda: len(hook.requests) > 2, every_s=0.02)
    hook.status = 200
    assert heard(hook, 2) == ["opened", "escalated"]
    assert hook.accepted[0].id == hook.requests[0].id


def test_another_process_shows_a_full_archive_and_closes_it_after_a_restart(watch, hook, start):
    first = start()
    first.sees(FULL, 60)
    assert on_record(first, watch, 1) == [
        ("llaima", "storage", False),
        ("lascar", "storage", False),
    ]
    first.close()
    with served(watch.pillan) as client:
        refusal = client.get(f"{client.root}readyz")
        assert (refusal.status_code, refusal.json()["detail"]) == (
            503,
            "The archive's disk is full.",
        )
        reader, second = start([Role.WEB]), start()
        for process, length_s in [(reader, 60), (second, 0)]:
            process.watch.store()
            process.sees({}, length_s)
        second.sees(FULL, 120)
        assert client.get(f"{client.root}readyz").status_code == 503
        second.sees({}, 30)
        assert all(closed for *_, closed in on_record(second, watch, 2))
        assert client.get(f"{client.root}readyz").status_code == 200
    assert heard(hook, 2) == ["opened", "closed"]


def test_a_log_that_hangs_holds_up_no_message(watch, hook, start, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(storage_monitor._log, "error", lambda _: released.wait(120), raising=False)
    process = start()
    process.sees(FULL, 60)
    process.sees({}, 30)
    assert heard(hook, 2) == ["opened", "closed"]
    released.set()


def test_an_append_that_fails_is_a_fault_until_that_channel_takes_one(watch, start):
    process, (one, other, *_) = start(), VOLCANO.segments(SPAN)
    network, station, _, code = one.channel.split(".")
    (obstacle := process.archive.root / "2020" / network / station / f"{code}.D").parent.mkdir(
        parents=True
    )
    obstacle.touch()
    assert process.watch.look() == {}
    with pytest.raises(Exception, match="Cannot write to the archive"):
        process.archive.add(one)
    process.archive.add(other)
    assert process.watch.look() == {Storage.ARCHIVE: StorageState.FAILING}
    obstacle.unlink()
    process.archive.add(one)
    assert process.watch.look() == {}


def test_only_a_writer_minds_an_archive_that_is_read_only(watch, start, monkeypatch):
    def refuse(folder):
        if folder.name == "archive":
            raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(probes, "try_writing", refuse)
    assert start().watch.look() == {Storage.ARCHIVE: StorageState.READ_ONLY}
    assert start([Role.DETECT, Role.JOBS, Role.WEB]).watch.look() == {}


def test_a_sqlite_file_that_is_removed_is_a_lost_database(watch, start):
    process = start()
    assert process.watch.look() == {}
    Path(process.database.name).unlink()
    assert list(process.watch.look()) == [Storage.DATABASE]


def test_a_probe_that_hangs_answers_all_the_same_and_leaves_few_threads(monkeypatch):
    monkeypatch.setattr(probes, "_TRY_AFRESH_S", 0.0)
    released, tries = threading.Event(), []
    probe = Probe(lambda: tries.append(1) or released.wait(120), 0.01)
    assert {probe.fault() for _ in range(10)} == {StorageState.SILENT}
    wait_for(lambda: len(tries) == 3, every_s=0.02)
    released.set()
    wait_for(lambda: probe.fault() is None, every_s=0.02)


def test_the_service_starts_without_its_database_only_if_it_can_tell_someone(pillan, hook):
    url = f"postgresql://pillan@/gone?host={pillan.folder}"
    pillan("init", "--name", "Llaima")
    assert "cannot be used" in pillan.set(database__url=url).refusal("run", "--port", 0)
    pillan.set(alerts__receivers=json.dumps([{"name": "duty", "url": hook.url}]))
    with pillan.start("run", "--port", 0) as service:
        assert service.get("readyz").status_code == 503
        assert service.metrics()["pillan_database_up",] == 0
        assert service.stop() == 0
        assert "Traceback" not in service.output
