import os
import shutil
import socket

import pytest

from pillan.formats.miniseed import encode
from pillan.seedlink.server import ReplayServer
from pillan.simulate.tape import SimulatedReplaySource
from tests.seedlink.parts import noise
from tests.seedlink.real_servers import LOGIN_REASON, RingServer
from tests.support.needs import shared
from tests.support.simulated import SPAN, VOLCANO


@pytest.fixture
def feed():
    with ReplayServer(SimulatedReplaySource(VOLCANO, *SPAN), 0) as server:
        yield f"127.0.0.1:{server.port}"


def with_stations(pillan, feed, *codes):
    rows = "".join(f"XX,{code},-38.7,-71.7,2000\n" for code in codes)
    (pillan.folder / "stations.csv").write_text(f"network,station,lat,lon,elevation\n{rows}")
    return pillan("init", "--name", "Llaima", "--stations", "stations.csv", "--seedlink", feed)


def test_init_writes_what_it_was_given_into_a_new_folder(pillan):
    pillan(
        "init", "a/b", "--name", 'Láscar "N"', "--summit=-23.37,-67.73", "--seedlink", "127.0.0.1"
    )
    assert pillan.rows("--config", "a/b/pillan.toml", "channels")[0]["id"] == "127.0.0.1:18000"
    pillan.folder /= "a/b"
    volcano = pillan.project.volcano("lascar-n").settings
    assert (volcano.name, volcano.summit) == ('Láscar "N"', (-23.37, -67.73))
    assert (pillan.folder / "data/pillan.db").exists()


def test_init_leaves_nothing_that_others_can_read(pillan):
    former = os.umask(0)
    try:
        pillan("init", "--name", "Llaima")
        modes = [(each.name, each.stat().st_mode & 0o777) for each in pillan.folder.iterdir()]
        (pillan.folder / "pillan.toml").chmod(0o644)
        pillan("init", "--name", "Llaima", "--force")
    finally:
        os.umask(former)
    assert modes == [("pillan.toml", 0o600)]
    assert (pillan.folder / "pillan.toml").stat().st_mode & 0o777 == 0o600


def test_a_project_with_its_own_stationxml_can_be_moved(pillan):
    shutil.copy(shared("redoubt-2009/stations.xml"), pillan.folder)
    pillan("init", "--name", "Redoubt", "--stations", "stations.xml")
    pillan.folder = pillan.folder.rename(pillan.folder.with_name("moved"))
    assert "moved/stations.xml describes" in pillan("check").stdout
    (pillan.folder / "stations.xml").unlink()
    assert "stations.xml" in pillan.refusal("check")


def test_check_passes_a_sound_project(pillan, feed):
    with_stations(pillan, feed, "AGU", "CON", "PIC")
    report = pillan("check").stdout
    assert f"{feed} offers 3 stations" in report
    (remark,) = [line for line in report.splitlines() if not line.startswith("ok")]
    assert remark.startswith("warning")
    assert "Nobody is told of live alerts" in remark


def test_check_warns_of_a_small_network_and_of_a_station_that_the_feed_lacks(pillan, feed):
    assert "an event needs 3" in with_stations(pillan, feed, "AGU", "NONE").stderr
    report = pillan("check").stdout
    assert "an event needs 3" in report
    assert "does not offer XX.NONE" in report


def test_check_fails_for_a_feed_that_has_none_of_the_stations(pillan, feed):
    with_stations(pillan, feed, "A", "B", "C")
    assert "no channel that the settings name" in pillan.refusal("check")


@pytest.mark.parametrize("version", [3, 4])
def test_check_fails_with_the_reason_of_a_feed_that_needs_a_login(pillan, version, monkeypatch):
    with RingServer(version, needs_login=True) as server:
        server.add(encode(noise("XX.AGU..HHZ", 1)))
        with_stations(pillan, f"127.0.0.1:{server.port}", "AGU")
        assert LOGIN_REASON in pillan.refusal("check")
        server.needs_login = False
        monkeypatch.setattr("pillan.seedlink.probe._TRIAL_S", 0.1)
        assert "offers 1 station" in pillan("check").stdout


def test_check_does_not_start_a_replay(pillan):
    with ReplayServer(SimulatedReplaySource(VOLCANO, *SPAN), 0) as server:
        with_stations(pillan, f"127.0.0.1:{server.port}", "AGU", "CON", "PIC")
        pillan("check")
        assert server._clock.begin()


def test_check_goes_on_after_a_failure(pillan):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with_stations(pillan, f"127.0.0.1:{closed.getsockname()[1]}", "AGU", "CON", "PIC")
        pillan.set(archive__path="stations.csv/archive", lp_picker__station="PICO")
        status, report, _ = pillan.attempt("check")
    failed = [line.split()[1] for line in report.splitlines() if line.startswith("failed")]
    assert (status, failed) == (2, ["archive", "stations", "feed"])
