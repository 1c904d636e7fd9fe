"""Simulated crises with known answers, which `../shared/tools/crisis.py` makes of real records."""

import importlib.util
from functools import cache

import numpy as np

from pillan.alerts.backtest import backtest
from pillan.alerts.stored_history import load_history
from pillan.jobs.clocks import check_clocks
from pillan.jobs.families.consolidation import consolidate
from pillan.jobs.families.dense_swarms import found_swarm_families
from pillan.jobs.templates.scanning import scan_due
from pillan.model.classes import LOCAL_CLASSES
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS, SECOND_NS, parse_time
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.worker import process_span
from tests.support.needs import shared

HOUR_START_NS = parse_time("2004-10-01T01:00")


@cache
def _tool():
    spec = importlib.util.spec_from_file_location("crisis", shared("../tools/crisis.py"))
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module, *module.read_records()


@cache
def _events(ringing_s):
    tool, stations, records = _tool()
    return tool.cut_events(records, stations.index("SEP"), ringing_s)


def archive_crisis(
    workspace, plan, *, ringing_s=0, seed=1, gain=1, rail=np.inf, quiet_min=0, interference=0
):
    """Archive steps of (kind, minutes) from a whole hour on, after `quiet_min` of noise.

    `interference` is added, by station and sample, in multiples of each station's noise.
    Returns the span, and the events' onsets in seconds from that hour.
    """
    (tool, stations, records), events = _tool(), _events(ringing_s)
    rng, start, onsets = np.random.default_rng(seed), 6000 * quiet_min, []
    count = start + 6000 * sum(minutes for _, minutes in plan)
    noise = tool.make_noise(records, count + tool.LENGTH, rng)
    ground = np.zeros_like(noise)
    for kind, minutes in plan:
        part, start = range(start, start + 6000 * minutes), start + 6000 * minutes
        if kind in ("tremor", "harmonic"):
            tool.add_tremor(ground, part, kind, events[0], rng)
        elif kind != "quiet":
            onsets += tool.add_swarm(ground, part, kind, events, rng)
    start_ns = HOUR_START_NS - quiet_min * MINUTE_NS
    counts = np.rint(
        ((noise + gain * ground)[:, :count] + interference * noise.std(axis=1)[:, None]).clip(
            -rail, rail
        )
    ).astype(np.int32)
    for station, samples in zip(stations, counts, strict=True):
        workspace.archive.add(Segment(f"UW.{station}..EHZ", start_ns, 100.0, samples))
    span = Span(start_ns, start_ns + count * SECOND_NS // 100)
    return span, np.array(onsets) / 100 - 60 * quiet_min


def detect_and_judge(workspace, span):
    """Do what `process` does, but for locations, sizes and dv/v.

    Returns the events' times in seconds from the whole hour, and the alerts.
    """
    keeper = FamilyTracker(workspace, also_scan=span)
    process_span(workspace, keeper, span)
    consolidate(workspace, keeper, span)
    found_swarm_families(workspace, keeper, span)
    scan_due(workspace)
    check_clocks(workspace, span)
    with workspace.database.read() as connection:
        history = load_history(connection, workspace.volcano)
    times_s = (history.select(LOCAL_CLASSES).times_ns - HOUR_START_NS) / SECOND_NS
    return times_s, backtest(history, workspace.settings.rules)


def minute_of(time_ns):
    return None if time_ns is None else (time_ns - HOUR_START_NS) / MINUTE_NS
