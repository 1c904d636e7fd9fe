"""Twenty SIGKILLs during a replay of St Helens, with restarts of the feed and the database."""

import random
import signal
import time
from contextlib import ExitStack

import numpy as np
import obspy
import pytest

from pillan.formats.waveforms import find_waveform_files
from pillan.seedlink.replay_source import FileReplaySource
from pillan.seedlink.server import ReplayServer
from tests.support import sthelens
from tests.support.commands import wait_for
from tests.support.live import triggered
from tests.support.needs import shared
from tests.support.ports import free_port
from tests.support.receivers import SECRET, Hook

KILLS, SPEED = 20, 75


def samples_by_station(files):
    """Unmerged, so that a sample stored twice shows."""
    traces = sum(map(obspy.read, files), obspy.Stream()).sort()
    stations = {each.stats.station for each in traces}
    return {
        name: np.concatenate([t.data for t in traces.select(station=name)]) for name in stations
    }


@pytest.fixture(scope="module")
def files():
    return find_waveform_files([shared("sthelens-2004/waveforms")]).files


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return sthelens.processed(tmp_path_factory.mktemp("clean"))


@pytest.mark.timeout(600)
def test_twenty_kills_lose_and_double_nothing(files, clean, pillan, database_url, request):
    dice, port = random.Random(5), free_port()
    with Hook() as hook, ExitStack() as feed:
        feed.enter_context(ReplayServer(FileReplaySource(files, print), port, speed=SPEED))
        pillan.set(database__url=database_url, seedlink__wait_s=1)
        pillan.set(alerts__webhook_url=hook.url, alerts__webhook_secret=SECRET)
        pillan("init", "--name", "St Helens", "--seedlink", f"127.0.0.1:{port}")
        for kill in range(KILLS):
            with pillan.start("run", "--role", "ingest,detect,jobs") as service:
                service.said("receiving")
                if kill % 4 == 1:  # on a slow machine, the other kills all strike the start-up
                    await_an_event(pillan, len(triggered(clean)))
                time.sleep(dice.uniform(0, 0.5 if kill % 4 == 1 else 2))
                if kill == 6 and database_url.startswith("postgresql"):
                    request.getfixturevalue("postgres").stop()
                    request.getfixturevalue("postgres").start()
                if kill == 12:
                    feed.close()
                    again = ReplayServer(
                        FileReplaySource(files, print), port, speed=SPEED, backlog_s=4000
                    )
                    feed.enter_context(again)
                assert service.stop(signal.SIGKILL) == -signal.SIGKILL
        assert triggered(pillan)
        with pillan.start("run", "--role", "ingest,detect,jobs"):
            wait_for(lambda: triggered(pillan) == triggered(clean), 180)
            wait_for(
                lambda: {r["last_sample"][11:19] for r in pillan.rows("channels")} == {"02:00:00"}
            )
            wait_for(lambda: len(rate_alerts(pillan)) == len(rate_alerts(clean)))
            wait_for(lambda: opened(hook) >= {row["id"] for row in pillan.rows("alerts")})
    assert rate_alerts(pillan) == rate_alerts(clean) != []
    assert len({each.id for each in hook.accepted if each.type == "alert.opened"}) == len(
        opened(hook)
    )
    archived = samples_by_station((pillan.folder / "data/archive").rglob("*.2004.*"))
    np.testing.assert_equal(archived, samples_by_station(files))


def await_an_event(pillan, at_most):
    wanted = min(len(triggered(pillan)) + 1, at_most)
    wait_for(lambda: len(triggered(pillan)) >= wanted)


def rate_alerts(pillan):
    return [(row["rule"], row["opened"]) for row in pillan.rows("alerts") if "rate" in row["rule"]]


def opened(hook):
    return {each.data["id"] for each in hook.accepted if each.type == "alert.opened"}
