"""Crashes, a database that goes away, a full disk and a bad feed cost nothing."""

import json
import resource
import signal

import httpx
import obspy
import pytest
from prometheus_client.parser import text_string_to_metric_families

from pillan.model.time import SECOND_NS
from pillan.seedlink.server import ReplayServer
from pillan.simulate.tape import SimulatedTape
from tests.support.commands import Pillan, wait_for
from tests.support.simulated import SPAN, VOLCANO, processed

TAPE = SimulatedTape(VOLCANO, *SPAN)
SAMPLES = sum(len(each.samples) for each in VOLCANO.segments(SPAN))


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return triggered(processed(Pillan(tmp_path_factory.mktemp("files"))))


def triggered(pillan):
    return [row["time"] for row in pillan.rows("events", "--detected-by", "trigger")]


def archived_samples(pillan):
    files = (pillan.folder / "data/archive").rglob("XX.*.2020.0[56]?")
    whole = (path for path in files if path.stat().st_size >= 512)
    return sum(each.stats.npts for path in whole for each in obspy.read(path, headonly=True))


def following(pillan, feed):
    pillan.set(seedlink__wait_s=1)("init", "--name", "Llaima", f"--seedlink=127.0.0.1:{feed.port}")


def metrics(service):
    families = text_string_to_metric_families(httpx.get(f"{service.url}/metrics").text)
    return {(s.name, *s.labels.values()): s.value for each in families for s in each.samples}


def test_ingest_archives_without_the_database_and_detection_catches_up(expected, pillan, postgres):
    with ReplayServer(TAPE, 0, speed=120) as feed:
        following(pillan.set(database__url=postgres.new_database()), feed)
        with pillan.start("run", "--port", 0, "--role", "detect,jobs,web") as rest:
            assert metrics(rest)["pillan_database_up",] == 1
            postgres.stop()
            try:
                with pillan.start("run", "--role", "ingest") as ingest:
                    wait_for(lambda: archived_samples(pillan) == SAMPLES)
                    assert "archiving goes on without the database" in ingest.output
                assert metrics(rest)["pillan_database_up",] == 0
            finally:
                postgres.start()
            wait_for(lambda: triggered(pillan) == expected)
            assert "Traceback" not in rest.output


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_full_disk_loses_nothing_that_the_server_still_holds(expected, pillan):
    with ReplayServer(TAPE, 0, speed=120) as feed:
        following(pillan, feed)
        with pillan.start("run", "--port", 0) as service:
            service.said("receiving")
            # No file may grow past this, and a write that crosses it is cut short.
            limit = (resource.RLIMIT_FSIZE, (30_000, resource.RLIM_INFINITY))
            former = resource.prlimit(service.process.pid, *limit)
            service.said("Cannot write to the archive")
            assert feed.finished.wait(60)
            assert archived_samples(pillan) < SAMPLES / 2
            resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, former)
            wait_for(lambda: triggered(pillan) == expected)
            wait_for(lambda: archived_samples(pillan) == SAMPLES)


def test_readiness_and_metrics_show_the_lag_until_detection_runs(pillan):
    with ReplayServer(TAPE, 0, speed=1000) as feed:
        following(pillan.set(log__format="json"), feed)
        with pillan.start("run", "--port", 0, "--role", "ingest,web") as service:
            wait_for(lambda: metrics(service)["pillan_detection_lag_seconds", "llaima"] == 1200)
            refusal = httpx.get(f"{service.url}/readyz")
            assert refusal.status_code == 503
            assert "20 min at llaima" in refusal.json()["detail"]
            with pillan.start("run", "--role", "detect") as worker:
                wait_for(lambda: metrics(service)["pillan_detection_lag_seconds", "llaima"] == 0)
                assert worker.stop(signal.SIGTERM) == 0
                lines = [json.loads(each) for each in worker.output.splitlines() if "{" in each]
            assert httpx.get(f"{service.url}/readyz").json()["lag_s"] == {"llaima": 0}
            shown = metrics(service)
    assert shown["pillan_data_time_seconds", "llaima"] == SPAN.end_ns / SECOND_NS
    assert shown["pillan_feed_connected", f"127.0.0.1:{feed.port}"] == 1
    assert shown["pillan_events_last_hour", "LP", "llaima"] == len(
        pillan.rows("events", "--class", "LP")
    )
    told = " ".join(each["event"] for each in lines)
    assert told.index("behind the archive") < told.index("caught up") < told.index("stopped")
