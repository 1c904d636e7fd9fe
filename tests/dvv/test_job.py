"""The daily job, on simulated noise. An hour stands for a day where coverage is not the subject."""

import signal

import numpy as np
import pytest
from obspy import UTCDateTime
from obspy.core.inventory import Channel, Inventory, Network, Response, Station

from tests.support.commands import wait_for
from tests.support.noise import archive, column, day, noise_stream

PAIR = ("dvv", "--pair", "XX.S0-XX.S1")
# Workers would take longer to start than this little noise takes. Piton's real days have them.
ALONE = ("--workers", 1)


@pytest.fixture
def project(pillan):
    pillan.set(dvv__min_coverage=0.04, dvv__rate_hz=20, trigger__min_stations=2)
    pillan("init", "--name", "Simulated")
    return pillan


def process(project, *streams):
    sum(streams[1:], streams[0].copy()).write(project.folder / "noise.mseed")
    return project("process", "noise.mseed", *ALONE)


def test_two_errors_hold_95_percent_of_the_values_from_waveforms(project):
    truth = np.concatenate([np.zeros(15), np.random.default_rng(0).uniform(-0.6, 0.6, 25)])
    for index, change in enumerate(truth):
        archive(project, noise_stream(index, change, stations=4))
    project.set(dvv__reference=f'["{day(0)}", "{day(14)}"]')("jobs", *ALONE)
    by_day = {day(index): change for index, change in enumerate(truth)}
    rows = [row for row in project.rows("dvv") if row["accepted"]]
    inside = [abs(e["dvv_percent"] - by_day[e["date"]]) < 2 * e["error_percent"] for e in rows]
    assert len(rows) > 300
    assert 0.92 < np.mean(inside) < 0.98


def test_a_day_of_two_hours_is_flagged_until_late_data_fills_it(pillan, database_url):
    pillan.set(database__url=database_url, dvv__rate_hz=20, trigger__min_stations=2)
    pillan("init", "--name", "Simulated")
    archive(pillan, noise_stream(0, hours=13))
    pillan("jobs", *ALONE)
    process(pillan, noise_stream(1, 0.4, hours=2))
    short, network = pillan.rows(*PAIR)[1], pillan.rows("dvv", "--pair", "network")[1]
    assert (short["coverage"], short["accepted"], network["accepted"]) == (0.0833, False, False)
    assert "short_day" in set(short["flags"]) & set(network["flags"])
    assert "Correlating noise" not in pillan("jobs").stderr
    archive(pillan, noise_stream(1, 0.4, hours=11, from_h=5))
    assert "Correlating noise" in pillan("jobs", "--start", day(1), *ALONE).stderr
    rows = pillan.rows(*PAIR)
    assert (rows[1]["coverage"], rows[1]["accepted"]) == (pytest.approx(13 / 24, abs=1e-3), True)
    assert np.diff(column(rows)) == pytest.approx(0.4, abs=0.02)


def test_a_new_sample_rate_and_channel_carry_on_with_a_flag(project):
    changed = noise_stream(1, 0.3)
    changed[1].resample(50, window="boxcar")
    changed[1].data, changed[1].stats.channel = changed[1].data.astype(np.int32), "HHZ"
    process(project, noise_stream(0), changed)
    rows = project.rows(*PAIR)
    assert {"rate_changed", "channel_changed"} <= set(rows[1]["flags"])
    assert np.diff(column(rows)) == pytest.approx(0.3, abs=0.06)


def test_a_rate_too_low_for_the_band_gives_no_value_and_says_why(project):
    slow = noise_stream(1)
    slow[1].data, slow[1].stats.sampling_rate = slow[1].data[::2].copy(), 10
    assert "the functions hold 0.2–4 Hz" in process(project, noise_stream(0), slow).stderr
    assert [row["dvv_percent"] for row in project.rows(*PAIR)] == [0, None]


def test_a_missing_response_is_said_and_flagged_until_the_inventory_is_mended(project):
    def describe(until):
        response = Response.from_paz([], [], 1e9, input_units="M/S", output_units="COUNTS")
        channel = Channel("BHZ", "", 0, 0, 0, 0, response=response, end_date=UTCDateTime(until))
        sites = [Station(f"S{index}", 0, 0, 0, [channel]) for index in range(2)]
        Inventory([Network("XX", sites)]).write(project.folder / "net.xml", "STATIONXML")

    describe(day(2))
    project.set(volcanoes__simulated__inventory="net.xml")
    said = process(project, *map(noise_stream, range(3))).stderr
    assert "no response for XX.S0 and XX.S1" in said
    assert [row["accepted"] for row in project.rows(*PAIR)] == [True, True, False]
    assert {"no_response", "response_changed"} <= set(project.rows(*PAIR)[2]["flags"])
    describe(day(9))
    project("jobs")
    assert [row["flags"] for row in project.rows(*PAIR)] == [["provisional"]] * 3


def test_a_thinned_archive_does_not_replace_a_stored_function(project):
    archive(project, noise_stream(0, hours=2))
    project("jobs")
    before = project.rows("dvv")
    for path in (project.folder / "data").rglob("XX.*.D.2021.*"):
        path.unlink()
    archive(project, noise_stream(0, hours=0.5))
    assert "Correlating noise" in project("jobs").stderr
    assert project.rows("dvv") == before


def test_the_service_does_a_day_once_data_time_has_passed_it(project):
    project.set(dvv__enabled=False)
    process(project, noise_stream(0), noise_stream(1, -0.3), noise_stream(2, hours=0.5))
    assert project.rows("dvv") == []
    with project.set(dvv__enabled=True).start("run", "--role", "jobs") as service:
        wait_for(lambda: len(project.rows("dvv", "--pair", "network")) == 2)
        assert service.stop(signal.SIGTERM) == 0
        assert "Traceback" not in service.output
    assert np.diff(column(project.rows(*PAIR))) == pytest.approx([-0.3], abs=0.06)
