"""Real correlations and real noise through the commands."""

import csv

import numpy as np
import obspy
import pytest
from scipy import signal

from tests.support.needs import shared
from tests.support.noise import archive, column


def test_kilauea_follows_the_published_series(pillan):
    folder = shared("kilauea-2018-ccf")
    pillan.set(dvv__cross__band_hz="[0.25, 0.333]", dvv__cross__lag_s="[10, 25]")
    pillan("init", "--name", "Kīlauea")
    pillan("import", "correlations", folder / "days.csv")
    with (folder / "dvv-published.csv").open() as file:
        published = list(csv.DictReader(file))
    network = pillan.rows("dvv", "--pair", "network")
    assert [row["date"] for row in network] == [row["date"] for row in published]
    assert np.corrcoef(column(published), column(network))[0, 1] >= 0.97
    assert 0.7 < np.polyfit(column(published), column(network), 1)[0] < 1.2
    [alert] = pillan.rows("alerts")
    assert (alert["rule"], alert["level"], alert["opened"][:9]) == ("dvv", "warning", "2018-05-0")

    strict = pillan.set(dvv__cross__min_correlation=0.99).rows("dvv", "--pair", "joka-stc")
    failed = [row for row in strict if not row["accepted"]]
    assert failed == [row for row in strict if row["correlation"] < 0.99] != []
    assert all("low_correlation" in row["flags"] for row in failed)
    assert column(strict) == pytest.approx(column(network))


def played(stream, days_later, faster_percent):
    stream = stream.copy()
    for trace in stream:
        # Padding makes both lengths quick to transform, and their ratio exact.
        before, after = {0.2: (8_657_280, 8_640_000), -1: (8_648_640, 8_736_000)}[faster_percent]
        padded = np.pad(trace.data.astype(np.float32), (0, before - len(trace)), "reflect")
        kept = min(round(len(trace) * after / before), len(trace))
        trace.data = signal.resample(padded, after)[:kept].round().astype(np.int32)
        trace.stats.starttime += 86_400 * days_later
    return stream


def test_piton_played_faster_and_slower_and_with_a_wrong_clock(pillan):
    folder = shared("piton-2010-09-01")
    stream = obspy.read(folder / "waveforms/2010/*/*/*")
    faster = played(stream, 1, 0.2)
    faster.write(pillan.folder / "second.mseed")
    pillan.set(matching__enabled=False)
    pillan("init", "--name", "Piton", "--stations", folder / "stations.xml")
    pillan("process", folder / "waveforms", "second.mseed")
    first, second = pillan.rows("dvv", "--pair", "network")
    assert second["dvv_percent"] - first["dvv_percent"] == pytest.approx(0.2, abs=0.02)
    assert (second["accepted"], second["pairs"], second["flags"]) == (True, 6, ["provisional"])

    for trace in faster:
        trace.stats.starttime += 86_400 + 0.2 * (trace.stats.station == "UV06")
    archive(pillan, faster + played(stream, 3, -1))
    pillan("jobs", "--start", "2010-09-03")
    changes = column(pillan.rows("dvv", "--pair", "network"))
    assert changes - changes[0] == pytest.approx([0, 0.2, 0.2, -1], abs=0.02)
    sound, shifted = (
        pillan.rows("dvv", "--start", f"2010-09-0{d}", "--end", f"2010-09-0{d + 1}") for d in (2, 3)
    )
    assert (np.abs(column(shifted) - column(sound)) < column(shifted, "error_percent")).all()
    flagged = {
        row["pair"]: row["clock_error_s"] for row in shifted if "clock_error" in row["flags"]
    }
    assert flagged == pytest.approx({"YA.UV05-YA.UV06": 0.2, "YA.UV06-YA.UV10": -0.2}, abs=0.005)
    clocks = pillan.rows("dvv", "clocks", "--start", "2010-09-03", "--end", "2010-09-04")
    assert column(clocks, "clock_error_s") == pytest.approx([0, 0.2, 0], abs=0.005)
