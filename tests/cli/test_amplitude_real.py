"""Amplitudes of real records against ObsPy, and no fault where there is none."""

import numpy as np
import obspy
import pytest
from obspy.geodetics import gps2dist_azimuth

from tests.support.needs import shared


def test_redoubt_agrees_with_obspy(pillan):
    stations, summit = shared("redoubt-2009/stations.xml"), (60.485, -152.743)
    pillan("init", "--name", "Redoubt", "--stations", stations, "--summit=60.485,-152.743")
    span = ("--start", "2009-03-20T19:00", "--end", "2009-03-20T19:30")
    pillan.set(matching__enabled="false")("process", shared("redoubt-2009/waveforms"), *span)
    rows = pillan.rows("amplitudes", "--channel", "REF")[1:-1]
    start = obspy.UTCDateTime(2009, 3, 20, 19)
    (path,) = shared("redoubt-2009/waveforms").glob("*REF*")
    (counts,) = obspy.read(path, starttime=start, endtime=start + 1799.995).detrend("demean")
    inventory = obspy.read_inventory(stations).select(network="AV", station="REF", time=start)
    ground = counts.copy().remove_response(inventory, "DISP", None, (0.5, 0.7, 20, 30), taper=False)
    ground.filter("bandpass", freqmin=1, freqmax=5, corners=16)
    counts.filter("bandpass", freqmin=1, freqmax=10)
    place = inventory.get_coordinates(counts.id, start)
    distance_cm = 100 * gps2dist_azimuth(*summit, place["latitude"], place["longitude"])[0]

    def by_minute(trace):
        return trace.data[: 29 * 6000].reshape(29, 6000)[1:]

    rsam = np.abs(by_minute(counts)).mean(axis=1)
    assert [row["rsam_counts"] for row in rows] == pytest.approx(rsam, rel=0.002)
    expected_cm2 = 100 * by_minute(ground).std(axis=1) * distance_cm
    ratios = np.array([row["reduced_displacement_cm2"] for row in rows]) / expected_cm2
    assert np.median(ratios) == pytest.approx(1, abs=0.03)
    assert np.abs(ratios - 1).max() < 0.2


def test_tremor_at_kilauea_is_measured_and_is_no_fault(pillan):
    stations = shared("kilauea-tremor/stations.xml")
    pillan("init", "--name", "Kilauea", "--stations", stations, "--summit=19.40734,-155.28113")
    pillan("process", shared("kilauea-tremor/waveforms"))
    rows = pillan.rows("amplitudes")
    assert len(rows) == 28
    assert {row["fault"] for row in rows} == {None}
    assert all(0.6 <= row["peak_hz"] <= 3 for row in rows)
    assert all(row["reduced_displacement_cm2"] > 0 for row in rows)


def test_the_swarm_at_st_helens_clips_and_is_neither_tremor_nor_a_fault(pillan):
    pillan("init", "--name", "St Helens")
    pillan.set(matching__enabled="false")("process", shared("sthelens-2004/waveforms"))
    rows = pillan.rows("channels")
    assert [(row["faults"], row["in_detection"]) for row in rows] == [([], True)] * 8
    # JUN too reaches the rail, for a few samples.
    assert {row["id"][3:6] for row in rows if row["clipped_s"]} == {"EDM", "HSR", "SEP", "YEL"}
    assert pillan.rows("tremor") == pillan.rows("alerts", "--rule", "station") == []
