"""A disk that is filling, and receivers that do not take their messages."""

import time

import pytest

from pillan.alerts.rules import service as service_rules
from pillan.alerts.rules.service import ServiceRules
from pillan.model.alert_level import Level
from pillan.model.time import MINUTE_NS
from pillan.store.disks import Room, room_at
from pillan.store.tables.alerts import outbox
from tests.support.watching import NOBODY, TWO_VOLCANOES, watching

MB, GB, TB = 10**6, 10**9, 10**12


@pytest.fixture
def watch(pillan):
    with watching(pillan.set(alerts__webhook_url=NOBODY), None, TWO_VOLCANOES) as watch:
        yield watch


@pytest.mark.parametrize(
    ("size_bytes", "channels", "wanted_bytes"),
    [
        (40 * MB, 8, 4 * MB),
        (32 * GB, 8, 3200 * MB),
        (256 * GB, 8, 5 * GB),
        (2 * TB, 1000, 140 * GB),
        (100 * TB, 8, TB),
    ],
)
def test_the_reserve_suits_the_disk_and_the_network(size_bytes, channels, wanted_bytes):
    assert Room(0, size_bytes, 0, 0).wanted_bytes(channels) == wanted_bytes


def test_the_room_of_a_folder_still_to_be_made_is_its_disks(tmp_path):
    assert room_at(tmp_path / "not/yet").size_bytes == room_at(tmp_path).size_bytes > 0
    assert not Room(GB, TB, 0, 0).is_full
    assert Room(GB, TB, 0, 1000).is_full


def test_a_filling_disk_is_told_once_and_closes_with_ample_room(watch, monkeypatch):
    rules = ServiceRules(watch.database, watch.pillan.project)

    def told_after(*free_gb):
        for each in free_gb:
            room = Room(round(each * GB), 256 * GB, 0, 0)
            monkeypatch.setattr(service_rules, "room_at", lambda _, room=room: room)
            rules.judge_disks()
        return [each["type"] for each in watch.queued()]

    assert told_after(6, 6, 1, 6) == []
    assert told_after(4.9, 4.8, 5.1, 4.9, 6.2, 3) == ["alert.opened"]
    assert [each["volcano"] for each in watch.alerts("--open")] == ["llaima", "lascar"]
    assert told_after(6.3) == ["alert.opened", "alert.closed"]
    told = watch.queued()[0]["data"]
    assert told["level"] == "warning"
    assert "The archive's disk is nearly full: 4.8 GB are free, where 5.0 GB" in told["message"]
    assert "quedan 4,8 GB libres" in told["translations"]["es"]["message"]


def test_the_inodes_of_sqlites_disk_count_too(watch, monkeypatch):
    def room(path):
        return Room(TB, TB, 900 if path.suffix == ".db" else 10**6, 10**6)

    monkeypatch.setattr(service_rules, "room_at", room)
    rules = ServiceRules(watch.database, watch.pillan.project)
    for _ in range(2):
        rules.judge_disks()
    said = "The database's disk is nearly full: it has inodes for 900 more files, where 10,000"
    assert watch.queued()[0]["data"]["message"].startswith(said)


def test_the_other_receivers_hear_of_one_that_keeps_failing(pillan, database_url):
    with watching(pillan, database_url, TWO_VOLCANOES) as watch:
        watch.tell({"name": "pager", "url": NOBODY}, {"name": "mail", "url": NOBODY})
        rules = ServiceRules(watch.database, pillan.project, watch.clock_ns)

        def told_after(minutes, taking):
            with watch.database.write() as connection:
                connection.execute(
                    outbox.update().filter_by(receiver=taking).values(state="delivered")
                )
            watch.now_ns = time.time_ns() + minutes * MINUTE_NS
            rules.judge_delivery()
            rows = (each for each in watch.queued("mail") if each["data"]["rule"] == "delivery")
            return [(each["type"], each["data"]["level"]) for each in rows]

        watch.announce()
        assert told_after(9, "mail") == []
        assert told_after(11, "mail") == [("alert.opened", "advisory")]
        watch.announce(level=Level.CRITICAL, rule="dvv")
        assert told_after(30, "mail")[1:] == [("alert.escalated", "warning")]
        assert len(told_after(60, "mail")) == 2
        assert told_after(61, "pager")[2:] == [("alert.closed", "warning")]
        assert len(watch.queued("pager")) == 2
        assert watch.queued("mail")[1]["data"]["message"].startswith("Receiver pager has not taken")
