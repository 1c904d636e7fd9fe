"""Removing old continuous waveforms, and keeping those of the events."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence

from sqlalchemy import Connection, select

from pillan.model.spans import Span, merge
from pillan.model.time import DAY_NS, HOUR_NS, to_ns
from pillan.pipeline.workspace import Workspace
from pillan.runtime.job_list import jobs_of
from pillan.settings.service import ArchiveSettings
from pillan.store.conditions import overlapping
from pillan.store.rule_states import LATE_DATA_JOB
from pillan.store.tables import coverage, events, jobs_due


def retire_old_days(
    workspaces: Sequence[Workspace],
    settings: ArchiveSettings,
    on_day: Callable[[int], None] = lambda _: None,
) -> int:
    """Retire each day file that is past `keep_days`, and return how many there were.

    `workspaces` must hold every volcano, since stations may be shared. A file stays while any
    volcano that takes it has work to do on that day, and for ever if none takes it. The events of
    any other volcano that has used it keep their waveforms too: these settings may be old.
    """
    if settings.keep_days is None:
        return 0
    archive = workspaces[0].archive
    retired = archive.retire_misdated(time.time_ns() - settings.keep_days * DAY_NS)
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
        done = {
            each.id
            for each in workspaces
            if day.end_ns <= old_before_ns[each.id] and _is_done(each, day)
        }
        owners = {c: {each.id for each in workspaces if each.volcano.takes(c)} for c in channels}
        if not (due := {c: own for c, own in owners.items() if own and own <= done}):
            continue
        with workspaces[0].database.read() as connection:
            users = _users(connection, day)
            everyone = done.union(*users.values())
            windows = {each: _event_windows(connection, each, day, settings) for each in everyone}
        for channel, own in due.items():
            kept = merge(span for each in own | users[channel] for span in windows[each])
            archive.retire(channel, day_ns, kept)
            retired += 1
    return retired


def _is_done(workspace: Workspace, day: Span) -> bool:
    with workspace.database.read() as connection:
        # The live rules need no waveforms, and a project may never run them.
        jobs = select(jobs_due.c.id).where(overlapping(jobs_due, workspace.id, day))
        waiting = connection.execute(jobs.where(jobs_due.c.job != LATE_DATA_JOB)).first()
    return not (waiting or any(each.needs_waveforms(day) for each in jobs_of(workspace)))


def _users(connection: Connection, day: Span) -> defaultdict[str, set[str]]:
    """Return, by channel, the volcanoes whose triggers have seen some of it on that day."""
    query = select(coverage.c.channel, coverage.c.volcano).distinct()
    query = query.where(coverage.c.end_time > day.start_ns, coverage.c.start_time < day.end_ns)
    users = defaultdict(set)
    for channel, volcano_id in connection.execute(query):
        users[channel].add(volcano_id)
    return users


def _event_windows(
    connection: Connection, volcano_id: str, day: Span, settings: ArchiveSettings
) -> list[Span]:
    before_ns, after_ns = to_ns(settings.before_event_s), to_ns(settings.after_event_s)
    query = select(events.c.time).where(
        events.c.volcano == volcano_id,
        events.c.time > day.start_ns - after_ns,
        events.c.time < day.end_ns + before_ns,
        ~events.c.withdrawn,
    )
    return [Span(each - before_ns, each + after_ns) for each in connection.scalars(query)]
