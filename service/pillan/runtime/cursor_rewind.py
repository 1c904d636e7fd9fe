"""Taking back a cursor that wrong clocks have carried past what the feed is sending."""

from collections.abc import Mapping

import structlog
from sqlalchemy import Connection

from pillan.alerts.state import State
from pillan.model.detection import DetectionKind
from pillan.model.health import CLOCK_TOLERANCE_NS
from pillan.model.spans import Span, clip
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, floor_to, format_time
from pillan.pipeline.recording import DETECTOR
from pillan.pipeline.workspace import Workspace
from pillan.store import tables
from pillan.store.amplitudes import replace_rows
from pillan.store.clock_faults import read_clock_faults
from pillan.store.events import editing_events
from pillan.store.feed_status import LastPacket
from pillan.store.health import replace_faults
from pillan.store.history_revision import mark_history_changed
from pillan.store.progress import set_cursor
from pillan.store.rule_states import live_time, read_rule_clock, read_states, write_rule_state
from pillan.store.span_sets import ALWAYS, SpanSet
from pillan.store.tables import amplitudes as amplitude_tables

# The feed passes a cursor that is nearer than this before a new worker would have warmed up.
_LEAST_LEAP_NS = MINUTE_NS
# The rules are given this much of what came meanwhile. The job on late data does the rest.
_REJUDGED_NS = HOUR_NS
_FOUND_IN_SAMPLES = (DetectionKind.TRIGGER, DetectionKind.LP_PICKER, DetectionKind.TEMPLATE)
_MEASURES = (
    amplitude_tables.amplitudes,
    amplitude_tables.amplitude_hours,
    amplitude_tables.tremor_minutes,
)

_log = structlog.get_logger(__name__)


def rewind_if_leapt(
    workspace: Workspace, arrivals: Mapping[str, LastPacket], cursor_ns: int, wall_ns: int
) -> int | None:
    """Go back to `arrivals`, the feed's latest packets, if the cursor is proven false.

    It is if no sample lies between them, and it is past the wall clock or a known clock fault put
    it there. So a gap-fill, or a rehearsal with old data, takes nothing back. Returns the cursor.
    """
    front_ns = max((each.last_sample_ns for each in arrivals.values()), default=cursor_ns)
    present_ns = wall_ns + CLOCK_TOLERANCE_NS
    if front_ns > min(cursor_ns - _LEAST_LEAP_NS, present_ns):
        return None
    if cursor_ns <= present_ns and not _is_explained(workspace, front_ns, cursor_ns):
        return None
    # Ingest reports every few seconds, in which a replay goes far.
    reached_ns = max(_run_end_ns(workspace, key, a.last_sample_ns) for key, a in arrivals.items())
    false = Span(reached_ns + CLOCK_TOLERANCE_NS, cursor_ns + DAY_NS)
    if false.start_ns >= cursor_ns or _archived(
        workspace, Span(false.start_ns, min(cursor_ns, wall_ns))
    ):
        return None
    for channel, span in _archived(workspace, Span(max(false.start_ns, present_ns), false.end_ns)):
        workspace.archive.evict(channel, span)
    with workspace.database.write(workspace.id) as connection:
        start_ns = _rewind_rules(connection, workspace.id, front_ns)
        _forget(connection, workspace.id, false)
        set_cursor(connection, workspace.id, start_ns)
    _log.warning(
        f"wrong clocks had carried detection to {format_time(cursor_ns)}, so it goes back",
        volcano=workspace.id,
    )
    return start_ns


def _is_explained(workspace: Workspace, front_ns: int, cursor_ns: int) -> bool:
    with workspace.database.read() as connection:
        faults = read_clock_faults(connection, Span(ALWAYS.start_ns, front_ns))
    return any(
        each.span.start_ns - _LEAST_LEAP_NS
        <= cursor_ns - each.offset_ns
        <= each.span.end_ns + _LEAST_LEAP_NS
        for each in faults
    )


def _run_end_ns(workspace: Workspace, channel: str, time_ns: int) -> int:
    held = workspace.archive.spans(channel, Span(time_ns - 1, time_ns + DAY_NS))
    return held[0].end_ns if held and held[0].start_ns <= time_ns else time_ns


def _archived(workspace: Workspace, span: Span) -> list[tuple[str, Span]]:
    days = clip((Span(each, each + DAY_NS) for each in workspace.archive.days()), span)
    return [(channel, day) for day in days for channel in workspace.archived(day)]


def _rewind_rules(connection: Connection, volcano_id: str, front_ns: int) -> int:
    """Returns the time from which they are to judge."""
    live = live_time(connection, volcano_id)
    start_ns = floor_to(front_ns - _REJUDGED_NS, MINUTE_NS)
    # The worker walks through a short leap, and the rules found nothing there.
    if (judged := live.within(Span(start_ns, front_ns))) and judged[-1].end_ns < front_ns:
        start_ns = floor_to(judged[-1].end_ns, MINUTE_NS)
    elif judged:
        start_ns = floor_to(front_ns, MINUTE_NS)
    live.remove(Span(start_ns, ALWAYS.end_ns))
    if stored := read_states(connection, volcano_id).live:
        state = State.from_json(stored)
        state.rewind_to(start_ns)
        revision = read_rule_clock(connection, volcano_id).revision + 1
        write_rule_state(connection, volcano_id, revision=revision, live=state.to_json())
    mark_history_changed(connection, volcano_id)
    return start_ns


def _forget(connection: Connection, volcano_id: str, span: Span) -> None:
    """Remove what was made of the mis-dated samples. An analyst's word stands."""
    SpanSet(connection, tables.coverage, volcano=volcano_id).remove(span)
    SpanSet(connection, tables.exposure, volcano=volcano_id, source=DETECTOR).remove(span)
    replace_faults(connection, volcano_id, span, {})
    for table in _MEASURES:
        replace_rows(connection, table, volcano_id, span, [])
    with editing_events(connection, volcano_id, span) as timeline:
        timeline.replace(lambda d: d.kind in _FOUND_IN_SAMPLES and d.time_ns >= span.start_ns, [])
