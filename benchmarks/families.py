"""All pairs of 2,000 events against ObsPy's `correlate` in a loop, and families as years pass.

Everything is simulated, on one thread, in CPU time.
"""

import json
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from obspy.signal.cross_correlation import correlate, xcorr_max

from pillan.jobs.families.consolidation import consolidate
from pillan.model.channel import station_of
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, parse_time
from pillan.model.waveforms import Waveforms
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.worker import process_span
from pillan.pipeline.workspace import Workspace
from pillan.science.families.similarity import Comparison
from pillan.simulate.volcano import Scenario, SimulatedVolcano
from pillan.store import tables
from pillan.store.blobs import pack_waveforms
from tests.support.matching import band_noise
from tests.support.workspaces import workspace_in

EVENTS, SOURCES = 2000, 100
CHANNEL, RATE_HZ, WINDOW, MAX_LAG = "XX.A..HHZ", 50, 250, 25

TODAY_NS = parse_time("2020-01-01")
VOLCANO = SimulatedVolcano(scenario=Scenario(20, 100, 20, median_strength=15))
EVENTS_PER_FAMILY = 10


def run() -> dict:
    figures = {"data": "simulated", **all_pairs()}
    print(figures)
    for count in (0, 300, 3_000, 30_000):
        figures[f"with_{count}_families"] = a_day_after(count)
        print(count, "families:", figures[f"with_{count}_families"])
    return figures


def all_pairs() -> dict:
    """Time both on every pair, at lags of ±0.5 s. They must put the same pairs above 0.8."""
    rng = np.random.default_rng(0)
    sources = band_noise(rng, (SOURCES, 400), (1, 8))
    rows = [np.roll(sources[k % SOURCES], rng.integers(-5, 6)) for k in range(EVENTS)]
    rows = (rows + 0.2 * band_noise(rng, (EVENTS, 400))).astype(np.float32)
    comparison, timings = Comparison((CHANNEL,), WINDOW / RATE_HZ, MAX_LAG / RATE_HZ), []
    for _ in range(3):
        events = [Waveforms((CHANNEL,), row[None], RATE_HZ, {"XX.A": 100}) for row in rows]
        began = time.process_time()
        ours = comparison.all_pairs(events)
        timings.append(time.process_time() - began)
    windows, theirs = list(rows[:, 75 : 75 + WINDOW]), np.eye(EVENTS)
    began = time.process_time()
    for row, one in enumerate(windows):
        for column in range(row):
            lags = correlate(one, windows[column], MAX_LAG, method="direct")
            theirs[row, column] = theirs[column, row] = xcorr_max(lags, abs_max=False)[1]
    obspy_s = time.process_time() - began
    if not np.array_equal(ours >= 0.8, theirs >= 0.8):
        raise AssertionError("pillan and ObsPy disagree on which pairs are alike")
    return {
        "all_pairs_s": round(min(timings), 2),
        "obspy_s": round(obspy_s, 1),
        "ratio": round(obspy_s / min(timings), 1),
    }


def a_day_after(family_count: int) -> dict:
    """Time the same two hours of events and their consolidation, after ten years of families."""
    today = Span(TODAY_NS, TODAY_NS + 2 * HOUR_NS)
    with TemporaryDirectory() as folder, workspace_in(Path(folder)) as workspace:
        _fill(workspace, family_count)
        tracker = FamilyTracker(workspace)
        consolidate(workspace, tracker, Span(TODAY_NS - DAY_NS, TODAY_NS))
        for segment in VOLCANO.segments(today):
            workspace.archive.add(segment)
        began = time.process_time()
        process_span(workspace, tracker, today)
        detected = time.process_time()
        consolidate(workspace, FamilyTracker(workspace), Span(TODAY_NS, TODAY_NS + DAY_NS))
        return {
            "compared": len(tracker.stacks),
            "detect_and_assign_s": round(detected - began, 1),
            "consolidate_s": round(time.process_time() - detected, 2),
        }


def _fill(workspace: Workspace, family_count: int) -> None:
    rng, channels = np.random.default_rng(1), tuple(VOLCANO.channels())
    onsets, own = dict.fromkeys(map(station_of, channels), 50), {"volcano": workspace.id}
    flags = dict.fromkeys(("matched", "catalogued", "single_station", "withdrawn"), False)
    event = own | flags | {"event_class": "LP", "triggered": True, "family_by": "waveform"}
    with workspace.database.write(workspace.id) as connection:
        for family_id in range(1, family_count + 1):
            first_ns = TODAY_NS - (2 + 3650 * (family_count - family_id) // family_count) * DAY_NS
            times_ns = [first_ns + k * HOUR_NS for k in range(EVENTS_PER_FAMILY)]
            rows = rng.standard_normal((len(channels), 300), np.float32)
            family = {
                "id": family_id,
                "size": len(times_ns),
                "first_time": first_ns,
                "last_time": times_ns[-1],
                "stack": pack_waveforms(Waveforms(channels, rows, RATE_HZ, onsets)),
                "recipe": workspace.recipe,
            }
            connection.execute(tables.families.insert(), own | family)
            members = [event | {"time": each, "family_id": family_id} for each in times_ns]
            connection.execute(tables.events.insert(), members)


if __name__ == "__main__":
    print(json.dumps(run()))
