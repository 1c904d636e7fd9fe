"""Channels leave detection and return, on simulated data."""

import random
from dataclasses import replace

import numpy as np
import pytest

from pillan.model.channel import station_of
from pillan.model.spans import Span, subtract
from pillan.model.time import SECOND_NS
from pillan.pipeline.health import stored_outages, usable_traces
from pillan.simulate.llaima import STATIONS
from pillan.simulate.scenario import Shaking
from pillan.simulate.volcano import Scenario, SimulatedVolcano
from pillan.store import tables
from pillan.store.span_sets import SpanSet
from tests.support.drumbeat import drumbeat
from tests.support.shaken import (
    amplitudes,
    archive,
    follow,
    minute_of,
    minutes,
    process,
    spoilt,
    static,
)
from tests.support.workspaces import stored_events, workspace_in

NETWORK = (*STATIONS[:2], STATIONS[-1])
LIVELY = Scenario(2, 100, 20, median_strength=20, strength_spread=1.3, lp_decay_s=0.8, gaps=False)
VOLCANO = SimulatedVolcano(NETWORK, seed=2, scenario=LIVELY)
CHANNELS = VOLCANO.channels()
SPAN, FAULT = minutes(0, 20), minutes(4, 13)
UNMATCHED = "[matching]\nenabled = false\n"


def prepare(workspace, volcano=VOLCANO, fault=None):
    """Archive the span, and the minutes of earlier hours that give the usual level."""
    for hour in (1, 2, 3):
        archive(workspace, volcano, minutes(-60 * hour, -60 * hour + 3))

    def change(segment):
        return spoilt(segment, FAULT, fault) if segment.channel == CHANNELS[0] else segment

    archive(workspace, volcano, SPAN, *[change] if fault else [])


def results(workspace):
    with workspace.database.read() as connection:
        exposure = SpanSet(connection, tables.exposure, volcano="test").within(SPAN)
    events = stored_events(workspace)
    return [(row["time"], row["stations"]) for row in events], exposure, amplitudes(workspace)


@pytest.mark.parametrize(
    ("fault", "name"),
    [(static(9000), "noisy"), (static(1), "dead"), (lambda old: old % 2, "dead")],
)
def test_a_bad_channel_leaves_and_returns_and_the_exposure_shows_it(tmp_path, fault, name):
    with workspace_in(tmp_path) as workspace:
        prepare(workspace, fault=fault)
        process(workspace, SPAN)
        events, exposure, rows = results(workspace)
        assert stored_outages(workspace, CHANNELS, SPAN) == {CHANNELS[0]: [minutes(7, 14)]}
        (scanned,) = usable_traces(workspace, minutes(6, 15), CHANNELS[:1])
    assert np.isnan(scanned.samples[6000:48000]).all()
    assert np.isfinite(scanned.samples[48000:]).all()
    faults = {
        (row["channel"], minute_of(row["time"]), row["fault"]) for row in rows if row["fault"]
    }
    assert faults == {(CHANNELS[0], each, name) for each in range(4, 13)}
    (blind,) = (each for each in subtract([SPAN], exposure) if each.duration_ns > 60 * SECOND_NS)
    assert blind == pytest.approx(minutes(7, 14 + 8 / 60), rel=0, abs=SECOND_NS)
    assert sum(minute_of(time) > 14 for time, _ in events) >= 5


def test_leaving_can_be_turned_off(tmp_path):
    with workspace_in(tmp_path, "[health]\nleave_detection = false") as workspace:
        prepare(workspace, fault=static(9000))
        process(workspace, SPAN)
        assert stored_outages(workspace, CHANNELS, SPAN) == {}
        assert sum(row["fault"] == "noisy" for row in amplitudes(workspace)) == 9


def test_odd_steps_restarts_and_part_spans_change_nothing(tmp_path, database_url):
    def hiss(old):
        """The largest earthquakes still trigger through it."""
        return old + static(3000)(old)

    settings = f"{UNMATCHED}[trigger]\nmin_stations = 2\n"
    volcano = SimulatedVolcano(NETWORK, 2, replace(LIVELY, median_strength=60))
    with workspace_in(tmp_path / "files", settings) as workspace:
        prepare(workspace, volcano, hiss)
        process(workspace, SPAN)
        expected = results(workspace)
    assert {count for time, count in expected[0] if 4 < minute_of(time) < 7} >= {3}
    assert {count for time, count in expected[0] if 7 < minute_of(time) < 14} == {2}
    chance = random.Random(0)
    with workspace_in(tmp_path / "live", settings, database_url) as workspace:
        prepare(workspace, volcano, hiss)
        for stop in (5.3, 7.1, 10.77, 13.9, 14.4, 21):
            start_ns, end_ns = workspace.progress().cursor_ns or SPAN.start_ns, minutes(0, stop)[1]
            ends_ns = sorted(chance.randrange(start_ns, end_ns) for _ in range(8))
            follow(workspace, start_ns, [*ends_ns, end_ns])
        assert results(workspace) == expected
        process(workspace, minutes(8.41, 12.2))
        events, exposure, rows = results(workspace)
        assert (events, exposure, rows) == expected


NEAREST, BROAD = (station_of(CHANNELS[-1]),), (0.5, 45)


@pytest.mark.parametrize(
    "unrest",
    [
        {"shakings": (Shaking(FAULT, 300, from_summit=True),)},
        {"shakings": (Shaking(FAULT, 1e6),)},
        {"shakings": (Shaking(FAULT, 1000, stations=NEAREST),)},
        {"shakings": (Shaking(FAULT, 300, BROAD),)},
        {"shakings": (Shaking(FAULT, 300, BROAD, NEAREST), Shaking(FAULT, 3))},
        {"planted": drumbeat(FAULT, 8, 0.5, strength=100)},
    ],
    ids=["tremor", "clipping", "nearest alone", "white everywhere", "white nearest", "swarm"],
)
def test_unrest_takes_no_channel_out(tmp_path, unrest):
    with workspace_in(tmp_path, UNMATCHED) as workspace:
        prepare(workspace, SimulatedVolcano(NETWORK, 2, replace(LIVELY, **unrest)))
        process(workspace, minutes(3, 15))
        rows = amplitudes(workspace, CHANNELS[-1])
        assert max(row["sustained_counts"] or 0 for row in rows) > 10 * rows[0]["sustained_counts"]
        assert {row["fault"] for row in amplitudes(workspace)} <= {None, "clipping", "glitchy"}
        assert stored_outages(workspace, CHANNELS, SPAN) == {}


def test_a_gap_and_a_flat_line_are_not_measured(tmp_path):
    with workspace_in(tmp_path, UNMATCHED) as workspace:
        quiet = SimulatedVolcano(NETWORK, scenario=Scenario(0, 0, 0, gaps=False))
        for span in (minutes(0, 2.5), minutes(4, 8)):
            archive(workspace, quiet, span, lambda each: spoilt(each, minutes(5, 7), np.zeros_like))
        process(workspace, Span(*minutes(0, 8)))
        rows = {minute_of(row["time"]): row for row in amplitudes(workspace, CHANNELS[0])}
    assert list(rows) == [0, 1, 2, 4, 5, 6, 7]
    assert rows[2]["exposure"] == 0.5
    assert rows[2]["rsam_counts"] == pytest.approx(rows[1]["rsam_counts"], rel=0.2)
    assert (rows[5]["fault"], rows[5]["rsam_counts"], rows[5]["exposure"]) == ("flat", None, 0)
