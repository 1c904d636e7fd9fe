"""What a person does with templates: disable them, enable them, and scan them over a span."""

import hashlib
from collections.abc import Sequence

from sqlalchemy import select

from pillan.jobs.pools import ALONE, Pool
from pillan.jobs.reporter import Reporter
from pillan.jobs.templates.making import recent_days
from pillan.jobs.templates.review import review_templates
from pillan.jobs.templates.scanning import due_ns, scan_due
from pillan.model.channel import station_of
from pillan.model.detection import TemplateState
from pillan.model.errors import InputError
from pillan.model.event import Authority
from pillan.model.spans import Span, clip, hull, subtract
from pillan.model.time import DAY_NS
from pillan.model.wording import counted, listed
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.workspace import Workspace
from pillan.store import tables
from pillan.store.events import editing_events
from pillan.store.families import mark_changed
from pillan.store.scans import request_scans
from pillan.store.span_sets import ALWAYS, SpanSet
from pillan.store.template_states import FACTS, current_template, set_state
from pillan.store.templates import IS_SCANNED, TemplateOwner

_DROPPED_AT_ONCE_NS = 10 * DAY_NS


def disable(workspace: Workspace, template_ids: Sequence[int]) -> list[int]:
    """Stop templates and their later versions. Returns the ids that they have now."""
    with workspace.database.write(workspace.id) as connection:
        rows = [current_template(connection, workspace.id, each) for each in template_ids]
        for row in rows:
            reason = None if row.channels else row.reason
            state, by = TemplateState.DISABLED, Authority.ANALYST.value
            set_state(connection, workspace.id, [row.id], state, reason, state_by=by)
    return sorted({row.id for row in rows})


def drop_matches(workspace: Workspace, template_id: int) -> int:
    """Take away what every version of a template found, and return how many matches that was.

    An event that has no other evidence is withdrawn.
    """
    with workspace.database.read() as connection:
        row = current_template(connection, workspace.id, template_id)
        versions = select(tables.templates.c.id).where(
            TemplateOwner(row.family_id, row.event_id).has_template()
        )
        ids, own = set(connection.scalars(versions)), tables.detections.c
        times_ns = connection.scalars(select(own.time).where(own.template_id.in_(ids))).all()
    for first in sorted({each // _DROPPED_AT_ONCE_NS for each in times_ns}):
        span = Span(first * _DROPPED_AT_ONCE_NS, (first + 1) * _DROPPED_AT_ONCE_NS)
        with (
            workspace.database.write(workspace.id) as connection,
            editing_events(connection, workspace.id, span) as timeline,
        ):
            timeline.replace(lambda each: each.template_id in ids, [])
    return len(times_ns)


def enable(workspace: Workspace, template_ids: Sequence[int], reporter: Reporter) -> list[int]:
    """Run templates that are disabled, dormant or duplicates. Returns their ids of today."""
    now_ns, recent = workspace.progress().cursor_ns, recent_days(workspace)
    with workspace.database.write(workspace.id) as connection:
        rows = [current_template(connection, workspace.id, each) for each in template_ids]
        for row in (each for each in rows if each.state != TemplateState.ACTIVE):
            state = TemplateState.ACTIVE if row.channels else TemplateState.LEFT_OUT
            reason, by = None if row.channels else row.reason, Authority.ANALYST.value
            set_state(
                connection, workspace.id, [row.id], state, reason, state_by=by, awake_since=now_ns
            )
            request_scans(connection, workspace.id, [row.id], *recent)
            if row.family_id:
                mark_changed(connection, [row.family_id], retired=None)
    review_templates(workspace, FamilyTracker(workspace), reporter)
    with workspace.database.read() as connection:
        rows = [current_template(connection, workspace.id, each) for each in template_ids]
    for row in (each for each in rows if not each.channels):
        reporter.warn(f"Template {row.id} is left out: {row.reason}.")
    return sorted({row.id for row in rows if row.channels})


def scan(
    workspace: Workspace,
    template_ids: Sequence[int],
    window: Span,
    reporter: Reporter,
    pool: Pool = ALONE,
) -> tuple[int, Span]:
    """Match the templates named, or all that run, over the archive within `window`.

    The same request after an interruption goes on from the last piece that was stored. Returns
    how many templates were scanned, and over what.
    """
    if not workspace.settings.matching.enabled:
        raise InputError("Templates are not matched while matching.enabled is false.")
    days = [Span(day_ns, day_ns + DAY_NS) for day_ns in workspace.archive.days()]
    held = [day for day in clip(days, window) if workspace.channels(day)]
    if not held:
        raise InputError("The archive holds nothing in that span: name the waveform files to scan.")
    span = hull(held)
    review_templates(workspace, FamilyTracker(workspace), reporter, None if template_ids else span)
    chosen = _chosen(workspace, template_ids)
    _warn_of_absent_channels(workspace, chosen, span, reporter)
    # The request is noted until it is done, so that it is not made twice.
    request = hashlib.sha256(repr((sorted(chosen), window, workspace.provenance_id)).encode())
    key = {"volcano": workspace.id, "job": f"scan {request.hexdigest()[:16]}"}
    with workspace.database.write(workspace.id) as connection:
        noted = SpanSet(connection, tables.jobs_due, **key)
        if begun := noted.within():
            reporter.warn("Going on with the scan that was interrupted.")
        request_scans(connection, workspace.id, chosen, *subtract([span], begun))
        noted.add([span])
    to_scan_ns = due_ns(workspace, span, chosen)
    with reporter.task("Matching templates", to_scan_ns) as advance:
        scan_due(workspace, span, advance, chosen, pool.for_data(to_scan_ns))
    with workspace.database.write(workspace.id) as connection:
        SpanSet(connection, tables.jobs_due, **key).remove(ALWAYS)
    return len(chosen), span


def _chosen(workspace: Workspace, template_ids: Sequence[int]) -> dict[int, list[str]]:
    """Return the channels by template id."""
    with workspace.database.read() as connection:
        rows = [current_template(connection, workspace.id, each) for each in template_ids]
        for row in rows:
            if row.state not in (TemplateState.ACTIVE, TemplateState.DORMANT):
                why = row.reason or f"`pillan templates enable {row.id}` starts it"
                raise InputError(f"Template {row.id} is {row.state.replace('_', ' ')}: {why}.")
        query = FACTS.filter_by(volcano=workspace.id, recipe=workspace.recipe).where(IS_SCANNED)
        rows = rows or list(connection.execute(query))
    if not rows:
        raise InputError("There is no template to scan: `pillan templates add` makes them.")
    return {row.id: row.channels for row in rows}


def _warn_of_absent_channels(
    workspace: Workspace, chosen: dict[int, list[str]], span: Span, reporter: Reporter
) -> None:
    present, least = set(workspace.channels(span)), workspace.settings.trigger.min_stations
    blind = [
        str(template_id)
        for template_id, channels in chosen.items()
        if len(set(map(station_of, present.intersection(channels)))) < least
    ]
    if blind:
        reporter.warn(
            f"{counted(len(blind), 'template')} cannot match, as the span has their channels at "
            f"fewer than {counted(least, 'station')}: {listed(blind)}."
        )
