"""Crashes, a database that goes away, a full disk and a bad feed cost nothing."""

import json
import resource
import signal

import obspy
import pytest

from pillan.model.time import MINUTE_NS, SECOND_NS
from pillan.seedlink.server import ReplayServer
from pillan.simulate.tape import SimulatedReplaySource
from tests.support.commands import wait_for
from tests.support.live import HeldTape, trigger_times
from tests.support.simulated import SPAN, VOLCANO, processed_copy

TAPE = SimulatedReplaySource(VOLCANO, *SPAN)
SAMPLES = sum(len(each.samples) for each in VOLCANO.segments(SPAN))


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return trigger_times(processed_copy(tmp_path_factory.mktemp("files")))


def archived_samples(pillan):
    files = (pillan.folder / "data/archive").rglob("XX.*.2020.0[56]?")
    whole = (path for path in files if path.stat().st_size >= 512)
    return sum(each.stats.npts for path in whole for each in obspy.read(path, headonly=True))


def following(pillan, feed):
    pillan.set(seedlink__wait_s=1)("init", "--name", "Llaima", f"--seedlink=127.0.0.1:{feed.port}")


def test_ingest_archives_without_the_database_and_detection_catches_up(expected, pillan, postgres):
    with ReplayServer(TAPE, 0, speed=120) as feed:
        following(pillan.set(database__url=postgres.new_database()), feed)
        with pillan.start("run", "--port", 0, "--role", "detect,jobs,web") as rest:
            assert rest.metrics()["pillan_database_up",] == 1
            postgres.stop()
            try:
                with pillan.start("run", "--role", "ingest") as ingest:
                    wait_for(lambda: archived_samples(pillan) == SAMPLES)
                    assert "archiving goes on without the database" in ingest.output
                assert rest.metrics()["pillan_database_up",] == 0
            finally:
                postgres.start()
            wait_for(lambda: trigger_times(pillan) == expected)
            assert "Traceback" not in rest.output


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_full_disk_loses_nothing_that_the_server_still_holds(expected, pillan):
    tape = HeldTape(SPAN.start_ns + 5 * MINUTE_NS)
    with ReplayServer(tape, 0, speed=120) as feed, tape:
        following(pillan, feed)
        with pillan.start("run", "--port", 0) as service:
            service.said("receiving")
            # No file may grow past this, and a write that crosses it is cut short.
            limit = (resource.RLIMIT_FSIZE, (30_000, resource.RLIM_INFINITY))
            former = resource.prlimit(service.process.pid, *limit)
            tape.release()
            service.said("Cannot write to the archive")
            assert feed.finished.wait(60)
            assert archived_samples(pillan) < SAMPLES / 2
            resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, former)
            wait_for(lambda: trigger_times(pillan) == expected)
            wait_for(lambda: archived_samples(pillan) == SAMPLES)


def test_readiness_and_metrics_show_the_lag_until_detection_runs(pillan):
    with ReplayServer(TAPE, 0, speed=1000) as feed:
        following(pillan.set(log__format="json"), feed)
        with pillan.start("run", "--port", 0, "--role", "ingest,web") as service:
            wait_for(lambda: service.metrics()["pillan_detection_lag_seconds", "llaima"] == 1200)
            refusal = service.get("readyz")
            assert refusal.status_code == 503
            assert "20 min at llaima" in refusal.json()["detail"]
            with pillan.start("run", "--role", "detect") as worker:
                wait_for(lambda: service.metrics()["pillan_detection_lag_seconds", "llaima"] == 0)
                assert worker.stop(signal.SIGTERM) == 0
                lines = [json.loads(each) for each in worker.output.splitlines() if "{" in each]
            assert service.get("readyz").json()["lag_s"] == {"llaima": 0}
            shown = service.metrics()
    assert shown["pillan_data_time_seconds", "llaima"] == SPAN.end_ns / SECOND_NS
    assert shown["pillan_feed_connected", f"127.0.0.1:{feed.port}"] == 1
    assert shown["pillan_events_last_hour", "LP", "llaima"] == len(
        pillan.rows("events", "--class", "LP")
    )
    told = " ".join(each["event"] for each in lines)
    assert told.index("behind the archive") < told.index("caught up") < told.index("stopped")
