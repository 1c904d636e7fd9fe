"""Several `pillan run` processes on one PostgreSQL database and one archive, and many volcanoes."""

import signal
import socket
from collections import Counter
from contextlib import ExitStack

import numpy as np
import obspy
import pytest
from sqlalchemy import text

from pillan.seedlink.server import ReplayServer
from pillan.simulate.llaima import STATIONS
from pillan.simulate.tape import SimulatedReplaySource, write_miniseed
from tests.support.commands import Pillan, wait_for
from tests.support.live import HeldTape
from tests.support.ports import free_port
from tests.support.receivers import SECRET, Hook
from tests.support.simulated import SPAN, VOLCANO

TAPE = SimulatedReplaySource(VOLCANO, *SPAN)
# They share stations.
NETWORKS = {"east": STATIONS[:5], "west": STATIONS[3:]}


def section(name, more=""):
    stations = ", ".join(
        f'{{ id = "{each.id}", latitude = {each.latitude}, longitude = {each.longitude} }}'
        for each in NETWORKS[name]
    )
    return f'[volcanoes.{name}]\nname = "{name}"\nstations = [{stations}]\n{more}\n'


def write_settings(pillan, *sections):
    (pillan.folder / "pillan.toml").write_text("".join(sections))
    return pillan.set(location__enabled=False, dvv__enabled=False, seedlink__wait_s=3)


def triggered(pillan, *options):
    rows = pillan.rows("events", "--detected-by", "trigger", *options)
    return sorted((row["volcano"], row["time"], row["class"]) for row in rows)


def rate_alerts(pillan):
    rows = pillan.rows("alerts")
    return sorted((r["volcano"], r["rule"], r["opened"]) for r in rows if "rate" in r["rule"])


def holders(pillan):
    """By duty, the pid of the worker that holds it."""
    rows = (row for row in pillan.rows("workers") if row["state"] == "held")
    return {(row["duty"], row["subject"]): int(row["worker"].split(":")[1]) for row in rows}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    pillan = write_settings(Pillan(tmp_path_factory.mktemp("clean")), *map(section, NETWORKS))
    write_miniseed(VOLCANO, SPAN, pillan.folder / "files")
    pillan("process", "files")
    return pillan


def freeze_in_a_transaction(database, worker, volcano_id):
    """Let one of its writes queue behind ours, and hand it the volcano's row once it is frozen."""
    queued = text("SELECT 1 FROM pg_locks WHERE pg_backend_pid() = ANY(pg_blocking_pids(pid))")
    with database.write(volcano_id) as connection:
        wait_for(lambda: connection.scalar(queued))
        worker.process.send_signal(signal.SIGSTOP)


def test_a_frozen_and_then_a_killed_worker_lose_and_double_nothing(clean, pillan, postgres):
    with ExitStack() as stack:
        tape = HeldTape(SPAN.start_ns)
        feed = stack.enter_context(ReplayServer(tape, 0, speed=45))
        stack.enter_context(tape)
        hook = stack.enter_context(Hook())
        write_settings(pillan, *map(section, NETWORKS))
        pillan.set(database__url=postgres.new_database(), workers__silent_s=4)
        pillan.set(seedlink__servers=f"127.0.0.1:{feed.port}")
        pillan.set(alerts__webhook_url=hook.url, alerts__webhook_secret=SECRET)
        database = stack.enter_context(pillan.database())
        one = stack.enter_context(pillan.start("run", "--role", "ingest,detect,jobs"))
        wait_for(lambda: len(holders(pillan)) == 6)
        two = stack.enter_context(pillan.start("run", "--role", "ingest,detect,jobs"))

        def are_sharing():
            held = holders(pillan)
            return len(held) == 6 and Counter(held.values())[two.process.pid] in (2, 4) and held

        held = wait_for(are_sharing)
        frozen, other = (one, two) if held["detect", "east"] == one.process.pid else (two, one)
        tape.release()
        freeze_in_a_transaction(database, frozen, "east")
        wait_for(lambda: [*holders(pillan).values()] == [other.process.pid] * 6)
        frozen.process.send_signal(signal.SIGCONT)
        frozen.said("holds no locks")
        wait_for(lambda: len(set(holders(pillan).values())) == 2)
        other.stop(signal.SIGKILL)
        wait_for(lambda: [*holders(pillan).values()] == [frozen.process.pid] * 6)

        wait_for(lambda: triggered(pillan) == triggered(clean))
        wait_for(lambda: rate_alerts(pillan) == rate_alerts(clean) != [])

        def openings():
            return {(r.id, r.data["id"]) for r in hook.accepted if r.type == "alert.opened"}

        ids = sorted(row["id"] for row in pillan.rows("alerts"))
        wait_for(lambda: sorted(alert_id for _, alert_id in openings()) == ids)
        wait_for(lambda: len({row["last_sample"] for row in pillan.rows("channels")}) == 1)
        assert feed.finished.wait(60)
        wait_for(lambda: same_samples(pillan, clean))
        assert frozen.stop(signal.SIGTERM) == 0
        assert "Traceback" not in one.output + two.output
    assert {row["state"] for row in pillan.rows("workers")} == {"unheld"}


def same_samples(*projects):
    """Unmerged, so that a sample stored twice shows."""

    def samples(pillan):
        files = (pillan.folder / "data/archive").rglob("XX.*.2020.*")
        return np.concatenate([t.data for t in sum(map(obspy.read, files), obspy.Stream()).sort()])

    return np.array_equal(*map(samples, projects))


def test_a_volcano_is_added_by_sighup_and_its_broken_metadata_disturbs_nothing(clean, pillan):
    inventory = pillan.folder / "west.xml"
    inventory.write_text("<html>Service unavailable</html>")
    with ReplayServer(TAPE, 0, speed=300) as feed, Hook() as hook:
        write_settings(pillan, section("east")).set(seedlink__servers=f"127.0.0.1:{feed.port}")
        pillan.set(alerts__webhook_url=hook.url, alerts__webhook_secret=SECRET)
        assert pillan.attempt("workers", "--check").status == 1
        with pillan.start("run", "--port", 0) as service:

            def reload(*sections):
                write_settings(pillan, *sections)
                service.process.send_signal(signal.SIGHUP)

            def readiness():
                """The new volcano has first to catch up with the stations that it shares."""
                return wait_for(
                    lambda: (reply := service.get("readyz")).is_success and reply.json()
                )

            service.said("detecting")
            reload(section("east", "trigger.of = 1"))
            service.said("the settings in force stay: .*trigger.of")
            reload('archive.path = "elsewhere"\n', section("east"))
            service.said("A change to archive.path needs a restart")
            dead = f'seedlink.servers = ["127.0.0.1:{free_port()}"]\ninventory = "west.xml"'
            reload(section("east"), section("west", dead))
            service.said("now watching 2 volcanoes")

            east = ("--volcano", "east")
            wait_for(lambda: triggered(pillan, *east) == triggered(clean, *east))
            assert service.output.count("detecting volcano=east") == 1
            wait_for(lambda: readiness()["faults"].get("west") and not readiness()["unheld"])
            (told,) = wait_for(lambda: [r for r in hook.accepted if r.data["rule"] == "metadata"])
            assert (told.data["volcano"], told.data["level"]) == ("west", "advisory")
            assert "west.xml is not StationXML" in told.data["message"]
            assert "east" not in readiness()["faults"]
            shown = service.metrics()
            assert shown["pillan_health_alert", "metadata", "west"] == 1
            assert shown["pillan_health_alert", "metadata", "east"] == 0
            assert (
                shown["pillan_duty_held", "detect", "west"] == shown["pillan_workers", "web"] == 1
            )
            name = f"{socket.gethostname()}:{service.process.pid}"
            assert shown["pillan_worker_duties", "ingest", name] == 2
            assert pillan.attempt("workers", "--check").status == 0
            listed = service.get("api/v1/workers?volcano=west").json()
            assert [(row["duty"], row["worker"]) for row in listed["items"]] == [
                (duty, name) for duty in ("detect", "ingest", "jobs")
            ]

            inventory.write_text('<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1"/>')
            wait_for(lambda: "metadata" not in readiness()["faults"].get("west", ()))
            assert service.stop(signal.SIGTERM) == 0
            assert "Traceback" not in service.output


def test_two_projects_on_one_database_and_feed_each_get_their_data_and_messages(
    tmp_path, database_url
):
    with ExitStack() as stack:
        feed, projects = stack.enter_context(ReplayServer(TAPE, 0, speed=5)), {}
        for name in NETWORKS:
            pillan, hook = projects[name] = Pillan(tmp_path / name), stack.enter_context(Hook())
            (pillan.folder / "broken.xml").write_text("<html/>")  # for an alert at once
            write_settings(pillan, section(name, 'inventory = "broken.xml"'))
            pillan.set(database__url=database_url, seedlink__servers=f"127.0.0.1:{feed.port}")
            pillan.set(alerts__webhook_url=hook.url, alerts__webhook_secret=SECRET)
            stack.enter_context(pillan.start("run", "--role", "ingest,jobs"))

        def told_of():
            return [
                {each.data["volcano"] for each in hook.accepted} for _, hook in projects.values()
            ]

        def archived():
            return [len([*own.folder.rglob("XX.*.2020.*")]) for own, _ in projects.values()]

        wait_for(lambda: told_of() == [{name} for name in NETWORKS])
        wait_for(lambda: archived() == [len(each) for each in NETWORKS.values()])
