"""Templates cut from the picks and waveforms of the Bárðarbunga dike swarm of 2014."""

import csv
from math import log10

import numpy as np
import obspy
import pytest

from pillan.model.time import SECOND_NS, parse_time
from pillan.views.events.queries import event_detail
from tests.support.commands import Pillan
from tests.support.needs import shared
from tests.support.templates import dump


def with_templates(pillan, *choice):
    data = shared("bardarbunga-2014")
    pillan("init", "--name", "Bárðarbunga", "--stations", data / "stations.csv")
    pillan("import", "catalogue", data / "events.csv", data / "picks.csv")
    pillan("templates", "add", data / "waveforms", *choice)
    return pillan


@pytest.fixture(scope="module")
def swarm(tmp_path_factory):
    pillan = with_templates(Pillan(tmp_path_factory.mktemp("bardarbunga")))
    pillan("process", shared("bardarbunga-2014/waveforms"))
    return pillan


def picked(pillan):
    return [row for row in pillan.rows("templates", "--state", "active") if row["event"]]


def test_each_template_finds_its_own_event_at_one_and_once(swarm):
    templates, events = picked(swarm), swarm.rows("events")
    assert len(templates) >= 19
    assert sum("catalogue" in row["detected_by"] for row in events) == 27
    with swarm.database() as database, database.read() as connection:
        evidence = {row["id"]: event_detail(connection, row["id"])["detections"] for row in events}
    for template in templates:
        [(event_id, match)] = [
            (event_id, each)
            for event_id, detections in evidence.items()
            for each in detections
            if each["template"] == template["id"] and each["correlation"] > 0.95
        ]
        assert (event_id, match["time"]) == (template["event"], template["time"])
        assert match["correlation"] == pytest.approx(1, abs=1e-4)
        assert match["magnitude"] == pytest.approx(template["magnitude"], abs=0.001)
        channels = match["detail"]["channels"]
        assert [each["channel"] for each in channels] == template["channels"]
        assert max(abs(each["lag_s"]) for each in channels) < 0.002


def test_further_events_are_found(swarm):
    ids = {row["id"] for row in picked(swarm)}
    further = [
        row
        for row in swarm.rows("events")
        if row["template"] in ids and row["detected_by"] == ["template"]
    ]
    assert len(further) >= 2
    assert all(row["magnitude_type"] == "relative" and row["magnitude"] < 1 for row in further)


def test_the_weak_are_left_out_with_their_reason(swarm):
    left_out = swarm.rows("templates", "--state", "left_out")
    assert len(left_out) + len(picked(swarm)) == 27
    assert all(row["reason"].startswith("its SNR reaches 2 at") for row in left_out)
    assert min(row["stations"] for row in picked(swarm)) >= 5


def test_cross_detection_pairs_events_that_the_catalogue_puts_together(swarm):
    events = {row["id"]: row for row in swarm.rows("events")}
    homes = {row["id"]: events[row["event"]] for row in picked(swarm)}
    rows = [row for row in swarm.rows("templates", "cross-detection") if row["template"] in homes]
    pairs = [(homes[r["template"]], homes[r["found_by"]]) for r in rows if r["found_by"] in homes]
    assert len(pairs) >= 4
    for one, other in pairs:
        assert one is not other
        assert abs(one["latitude"] - other["latitude"]) * 111 < 1.5
    assert "Cross-detection: " in swarm("templates", "cross-detection").stderr


def test_doing_it_all_again_changes_nothing(swarm):
    files = shared("bardarbunga-2014/waveforms")
    with swarm.database() as database:
        before = dump(database)
        assert "unchanged" in swarm("templates", "add", files).stdout
        swarm("templates", "add")
        swarm("process", files)
        swarm("templates", "scan")
        assert dump(database) == before


def test_obspy_reads_an_export_and_finds_it_in_the_record(swarm):
    template = max(picked(swarm), key=lambda row: row["stations"])
    swarm("templates", "export", "out", "--template", template["id"])
    with (swarm.folder / "out/templates.csv").open() as file:
        rows = list(csv.DictReader(file))
    stream = obspy.read(swarm.folder / "out" / rows[0]["file"])
    assert (
        [trace.id for trace in stream] == [row["channel"] for row in rows] == template["channels"]
    )
    with shared("bardarbunga-2014/picks.csv").open() as file:
        picks = [
            (p["station"], p["phase"], obspy.UTCDateTime(p["time"])) for p in csv.DictReader(file)
        ]
    record = obspy.read(str(shared("bardarbunga-2014/waveforms") / "*")).merge(method=1).split()
    record = record.slice(stream[0].stats.starttime - 15, stream[0].stats.endtime + 15)
    record.detrend("demean").filter("bandpass", freqmin=1, freqmax=15)
    for trace, row in zip(stream, rows, strict=True):
        assert row["phase"] == ("P" if trace.id.endswith("Z") else "S")
        assert (trace.stats.starttime, trace.stats.npts) == (obspy.UTCDateTime(row["start"]), 350)
        own = [time for *key, time in picks if key == [trace.stats.station, row["phase"]]]
        assert min(abs(time - obspy.UTCDateTime(row["onset"])) for time in own) <= 0.011
        theirs = record.select(id=trace.id)[0].slice(trace.stats.starttime, trace.stats.endtime)
        np.testing.assert_allclose(trace.data, theirs.data[::2], atol=1e-3 * trace.data.std())
    assert "there already" in swarm.refusal("templates", "export", "out")


def test_planted_copies_come_back_at_their_magnitudes(pillan):
    """A real ML 1.44 event, scaled, in simulated noise as strong as the noise before it."""
    with_templates(pillan, "--start", "2014-08-24T00:03", "--end", "2014-08-24T00:03:10")
    [template], amplitudes = picked(pillan), [10, 3, 1, 0.5, 0.25]
    event = obspy.read(shared("bardarbunga-2014/waveforms/20140824000301960.mseed"))
    rng, planted = np.random.default_rng(0), obspy.Stream()
    for trace in event.detrend("linear").taper(0.05):
        noise = trace.copy()
        noise.data = rng.normal(size=48_000)
        real, white = (
            t.copy().filter("bandpass", freqmin=1, freqmax=15).data for t in (trace, noise)
        )
        noise.data *= real[300:800].std() / white.std()
        for number, amplitude in enumerate(amplitudes):
            noise.data[6000 * (number + 2) :][: len(trace)] += amplitude * trace.data
        noise.stats.starttime += 86_400
        planted += noise
    planted.write(pillan.folder / "planted.mseed", "MSEED", encoding="FLOAT64")
    pillan("process", "planted.mseed")
    found = pillan.rows("events", "--start", "2014-08-25", "--detected-by", "template")
    found = [row for row in found if row["magnitude"] is not None]
    first_ns = parse_time(template["time"]) + 86_400 * SECOND_NS
    assert [round((parse_time(row["time"]) - first_ns) / 60e9) for row in found] == [2, 3, 4, 5, 6]
    expected = [1.44 + log10(each) for each in amplitudes]
    assert [row["magnitude"] for row in found] == pytest.approx(expected, abs=0.1)
