"""Removing old continuous waveforms, and keeping those of the events."""

import time
from collections.abc import Callable, Sequence

from sqlalchemy import select

from pillan.jobs.backlog import unprocessed
from pillan.jobs.noise import due_days
from pillan.jobs.scanning import due_scans
from pillan.model.spans import Span, merge
from pillan.model.time import DAY_NS, HOUR_NS, to_ns
from pillan.pipeline.workspace import Workspace
from pillan.settings.service import ArchiveSettings
from pillan.store.span_sets import SpanSet
from pillan.store.tables import events, jobs_due


def retire_old_days(
    workspaces: Sequence[Workspace],
    settings: ArchiveSettings,
    on_day: Callable[[int], None] = lambda _: None,
) -> int:
    """Retire each day file that is past `keep_days`, and return how many there were.

    `workspaces` must hold every volcano, since stations may be shared. A file stays while any
    volcano that takes it has work to do on that day, and for ever if none takes it.
    """
    if settings.keep_days is None:
        return 0
    archive, retired = workspaces[0].archive, 0
    old_before_ns = {
        each.id: min(each.progress().cursor_ns or 0, time.time_ns()) - settings.keep_days * DAY_NS
        for each in workspaces
    }
    for day_ns in archive.days():
        day = Span(day_ns, day_ns + DAY_NS)
        if day.end_ns > max(old_before_ns.values()):
            break
        listed = archive.channels(Span(day_ns + HOUR_NS, day_ns + HOUR_NS))
        if not (channels := [each for each in listed if archive.modified_ns(each, day_ns)]):
            continue
        on_day(day_ns)
        windows = {
            each.id: _event_windows(each, day, settings)
            for each in workspaces
            if day.end_ns <= old_before_ns[each.id] and _is_done(each, day)
        }
        for channel in channels:
            owners = [each.id for each in workspaces if each.volcano.takes(channel)]
            if owners and all(each in windows for each in owners):
                archive.retire(channel, day_ns, merge(s for each in owners for s in windows[each]))
                retired += 1
    return retired


def _is_done(workspace: Workspace, day: Span) -> bool:
    with workspace.database.read() as connection:
        waiting = SpanSet(connection, jobs_due, volcano=workspace.id).within(day)
    return not (
        waiting
        or due_scans(workspace, day)
        or any(each.changed_ns is None for each in due_days(workspace, day))
        or unprocessed(workspace, day, with_these_settings=False)
    )


def _event_windows(workspace: Workspace, day: Span, settings: ArchiveSettings) -> list[Span]:
    before_ns, after_ns = to_ns(settings.before_event_s), to_ns(settings.after_event_s)
    query = select(events.c.time).where(
        events.c.volcano == workspace.id,
        events.c.time > day.start_ns - after_ns,
        events.c.time < day.end_ns + before_ns,
        ~events.c.withdrawn,
    )
    with workspace.database.read() as connection:
        return [Span(each - before_ns, each + after_ns) for each in connection.scalars(query)]
