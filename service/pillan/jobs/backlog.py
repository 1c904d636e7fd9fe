"""Archived samples that the triggers have not seen: from files, or because they came late."""

import time
from collections.abc import Callable

from pillan.model.spans import Span, clip, merge, subtract
from pillan.model.time import DAY_NS, MINUTE_NS, floor_to
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.health import MEMORY_NS
from pillan.pipeline.worker import process_span
from pillan.pipeline.workspace import Workspace
from pillan.store import tables
from pillan.store.feed_status import last_arrivals
from pillan.store.progress import set_archive_checked
from pillan.store.rule_states import late_time
from pillan.store.span_sets import ALWAYS, JOIN_NS, SpanSet

LATE_DAYS = 30
"""How far back from the cursor every day's files are looked at for late data."""

# Reading through a shorter hole costs less than warming up after it.
_BRIDGE_NS = 10 * MINUTE_NS
# After a gap is filled, the channel's health and then its LTA differ for about this long.
_AFTERMATH_NS = MEMORY_NS + MINUTE_NS


def unprocessed(
    workspace: Workspace, span: Span, *, with_these_settings: bool, until_ns: int = ALWAYS.end_ns
) -> list[Span]:
    """Return the parts of `span` to process, each with the data just after it that it affects.

    That reaches past `span`, as far as `until_ns`, where the data was processed without them.
    """
    key: dict[str, object] = {"volcano": workspace.id}
    if with_these_settings:
        key["provenance_id"] = workspace.provenance_id
    archived, unseen = workspace.archived(span), []
    with workspace.database.read() as connection:
        for channel, held in archived.items():
            seen = SpanSet(connection, tables.coverage, channel=channel, **key).within(span)
            unseen += [each for each in subtract(held, seen) if each.duration_ns > JOIN_NS]
        if not unseen:
            return []
        beyond = Span(span.end_ns, max(span.end_ns, min(span.end_ns + _AFTERMATH_NS, until_ns)))
        processed_beyond = SpanSet(connection, tables.coverage, **key).within(beyond)
    data_end_ns = max(held[-1].end_ns for held in [*archived.values(), processed_beyond] if held)
    widened = (Span(start_ns, end_ns + _AFTERMATH_NS) for start_ns, end_ns in unseen)
    return clip(merge(widened, _BRIDGE_NS), Span(span.start_ns, data_end_ns))


def process_late_data(
    workspace: Workspace, tracker: FamilyTracker, until_ns: int, on_step: Callable[[int], None]
) -> list[Span]:
    """Process what reached the archive after the live worker had passed. Returns the spans."""
    began_ns, checked_ns = time.time_ns(), workspace.progress().archive_checked_ns or 0
    if checked_ns > began_ns:  # the clock has been set back, so files' times tell nothing
        checked_ns = 0
    last_day_ns, done = floor_to(until_ns, DAY_NS), []
    for day_ns in _watched_days(workspace, last_day_ns):
        day = Span(day_ns, min(day_ns + DAY_NS, until_ns))
        times_ns = (workspace.archive.modified_ns(each, day_ns) for each in workspace.channels(day))
        is_recent = day_ns >= last_day_ns - DAY_NS
        if is_recent or any(each > checked_ns - MINUTE_NS for each in filter(None, times_ns)):
            for span in unprocessed(workspace, day, with_these_settings=False, until_ns=until_ns):
                process_span(workspace, tracker, span, on_step)
                show_to_live_rules(workspace, span)
                done.append(span)
    with workspace.database.write(workspace.id) as connection:
        set_archive_checked(connection, workspace.id, began_ns)
    return done


def show_to_live_rules(workspace: Workspace, span: Span) -> None:
    """Have them see whether `span`, which is processed, shows a crisis that is still under way."""
    with workspace.database.write(workspace.id) as connection:
        late_time(connection, workspace.id).add([span])


def _watched_days(workspace: Workspace, last_day_ns: int) -> list[int]:
    """Return the recent days and any older that a feed is sending, the newest first."""
    days_ns = set(range(last_day_ns, last_day_ns - LATE_DAYS * DAY_NS, -DAY_NS))
    with workspace.database.read() as connection:
        for channel, (time_ns, _) in last_arrivals(connection).items():
            if time_ns < last_day_ns and workspace.volcano.takes(channel):
                days_ns |= {floor_to(time_ns, DAY_NS), floor_to(time_ns, DAY_NS) - DAY_NS}
    return sorted(days_ns, reverse=True)
