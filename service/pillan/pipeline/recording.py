"""Storing what the stages found, together with how far they have read."""

import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

from sqlalchemy import Connection

from pillan.model.detection import DetectionKind, Match
from pillan.model.event import Detection
from pillan.model.spans import Span, clip
from pillan.model.time import DAY_NS, floor_to
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.matching import as_detections
from pillan.pipeline.repeats import REPEATS_JOB
from pillan.pipeline.triggering import DETECTORS
from pillan.pipeline.workspace import Workspace
from pillan.store import progress, tables
from pillan.store.events import editing_events
from pillan.store.families import orphans
from pillan.store.regional import RegionalSpans, listed_arrivals, mark_stored, marked
from pillan.store.rule_states import release_to_rules
from pillan.store.span_sets import JOIN_NS, SpanSet

CONSOLIDATION_JOB = "consolidation"
DETECTOR = "detector"
"""The `source` of the triggers' exposure."""

_TRIGGER_KINDS = {each.kind for each in DETECTORS}


@dataclass
class Findings:
    """What the stages found since the last commit."""

    triggers: list[Detection] = field(default_factory=list)
    matches: list[Match] = field(default_factory=list)
    regional: list[RegionalSpans] = field(default_factory=list)
    """About triggers that are stored by now."""
    coverage: dict[str, list[Span]] = field(default_factory=lambda: defaultdict(list))
    exposure: list[Span] = field(default_factory=list)
    repeats: list[Span] = field(default_factory=list)
    """Blocks in which one waveform comes again and again."""
    live: list[Span] = field(default_factory=list)
    """What the live alert rules may judge once this is stored."""


def record(
    workspace: Workspace,
    tracker: FamilyTracker,
    findings: Findings,
    settled: Span,
    read: Span,
    store_measures: Callable[[Connection], None],
) -> None:
    """Commit `findings` and the cursor in one transaction. Doing it twice changes nothing.

    The triggers replace any stored in `settled`, and the coverage any stored in `read`.
    """
    with workspace.database.write(workspace.id) as connection:
        if read.duration_ns > 0:
            _record_coverage(connection, workspace, findings, read)
        store_measures(connection)
        new_triggers = _record_events(connection, workspace, findings, settled)
        for evidence in findings.regional:
            mark_stored(connection, workspace.id, evidence)
        release_to_rules(connection, workspace.id, findings.live)
        if findings.repeats:
            due = SpanSet(connection, tables.jobs_due, volcano=workspace.id, job=REPEATS_JOB)
            due.add(findings.repeats)
        for trigger in new_triggers:
            _place_in_family(connection, workspace, tracker, trigger)


def _record_coverage(
    connection: Connection, workspace: Workspace, findings: Findings, read: Span
) -> None:
    cursor_ns = progress.read_progress(connection, workspace.id).cursor_ns
    exposure = SpanSet(connection, tables.exposure, volcano=workspace.id, source=DETECTOR)
    if cursor_ns not in (None, read.start_ns):
        exposure.remove(read)
        # Every channel's: one that another worker read meanwhile has no part in these results.
        SpanSet(connection, tables.coverage, volcano=workspace.id).remove(read)
    exposure.add(clip(findings.exposure, read))
    for channel, spans in findings.coverage.items():
        key = {"volcano": workspace.id, "channel": channel}
        own = SpanSet(connection, tables.coverage, **key, provenance_id=workspace.provenance_id)
        own.add(clip(spans, read))
    # A file with a wrong clock would carry the cursor past all that the feed has yet to send.
    leaps_ahead = cursor_ns is not None and cursor_ns <= time.time_ns() < read.start_ns
    if findings.live or not leaps_ahead:
        progress.move_cursor(connection, workspace.id, read.end_ns)


def _record_events(
    connection: Connection, workspace: Workspace, findings: Findings, settled: Span
) -> list[Detection]:
    """Return the network triggers that are stored now, and were not before."""
    matches = as_detections(connection, findings.matches, workspace.provenance_id)
    times_ns = [*settled, *(each.time_ns for each in matches)]
    listed = listed_arrivals(connection, workspace.id, settled) if findings.triggers else None
    triggers = [marked(each, listed) for each in findings.triggers] if listed else []

    def is_old(each: Detection) -> bool:
        return each.kind in _TRIGGER_KINDS and settled.start_ns <= each.time_ns < settled.end_ns

    with editing_events(connection, workspace.id, Span(min(times_ns), max(times_ns))) as timeline:
        known = {(d.kind, d.time_ns) for event in timeline.events for d in event.detections}
        timeline.replace(is_old, triggers)
        for match in matches:
            timeline.add(match)
    new = {(DetectionKind.TRIGGER, event.time) for event in timeline.events} - known
    return [each for each in findings.triggers if (each.kind, each.time_ns) in new]


def _place_in_family(
    connection: Connection, workspace: Workspace, tracker: FamilyTracker, trigger: Detection
) -> None:
    channels = [each["channel"] for each in trigger.detail["channels"]]
    progress.count_triggers(connection, workspace.id, channels)
    moment = Span(trigger.time_ns, trigger.time_ns + JOIN_NS)
    for orphan in orphans(connection, workspace.id, moment):
        tracker.assign(connection, orphan)
    day_ns = floor_to(trigger.time_ns, DAY_NS)
    due = SpanSet(connection, tables.jobs_due, volcano=workspace.id, job=CONSOLIDATION_JOB)
    due.add([Span(day_ns, day_ns + DAY_NS)])
