"""Bringing stored templates in line with today's settings, or leaving them out with a reason."""

from typing import Any

from sqlalchemy import Connection, Row

from pillan.jobs.reporter import Reporter
from pillan.jobs.templates.making import cut_and_store, recent_days
from pillan.model.channel import station_of
from pillan.model.classes import EventClass
from pillan.model.recipe import Recipe
from pillan.model.spans import Span, clip
from pillan.model.time import MINUTE_NS
from pillan.model.wording import counted
from pillan.pipeline.family_tracker import FamilyTracker, family_draft
from pillan.pipeline.workspace import Workspace
from pillan.science.families.converting import at_rate
from pillan.store import families
from pillan.store.scans import request_scans
from pillan.store.tables import families as family_rows
from pillan.store.tables import templates
from pillan.store.template_sources import PickedEvent, stored_source
from pillan.store.template_states import FACTS, current_template
from pillan.store.templates import IS_CURRENT, Draft, TemplateOwner, save_template


def review_templates(
    workspace: Workspace, tracker: FamilyTracker, reporter: Reporter, new_data: Span | None = None
) -> None:
    """Make again those of another band or rate, or with too few stations.

    A catalogue template that was left out is tried again if `new_data` holds its event.
    """
    query = (
        FACTS.outerjoin_from(templates, family_rows, family_rows.c.id == templates.c.family_id)
        .where(templates.c.volcano == workspace.id, IS_CURRENT, family_rows.c.retired.is_(None))
        .order_by(templates.c.id)
    )
    with workspace.database.read() as connection:
        stale = [row for row in connection.execute(query) if _is_stale(workspace, row, new_data)]
    lost = 0
    for row in reporter.each("Cutting templates again", stale):
        if row.family_id is None:
            with workspace.database.read() as connection:
                picks = stored_source(connection, row.event_id)[0]
            event = PickedEvent(row.event_id, row.origin_time, picks)
            cut_and_store(workspace, event, workspace.archive, row)
        else:
            _convert_family(workspace, tracker, row)
        with workspace.database.read() as connection:
            now = current_template(connection, workspace.id, row.id)
        lost += bool(row.channels and not now.channels)
    if lost:
        reporter.warn(
            f"Left out {counted(lost, 'template')} that these settings cannot use: "
            "`pillan templates --state left_out` says why."
        )


def _is_stale(workspace: Workspace, row: Row[Any], new_data: Span | None) -> bool:
    stations = set(map(station_of, row.channels or ()))
    if new_data and row.event_id and not stations:
        own = clip([Span(row.time, row.time + MINUTE_NS)], new_data)
        if own and workspace.archived(own[0]):
            return True
    is_unfit = (
        row.recipe != workspace.recipe or len(stations) < workspace.settings.trigger.min_stations
    )
    return is_unfit and row.provenance_id != workspace.provenance_id


def _convert_family(workspace: Workspace, tracker: FamilyTracker, row: Row[Any]) -> None:
    with workspace.database.read() as connection:
        limit = workspace.settings.families.stack_size
        members = families.core_members(connection, row.family_id, limit)
    for each in members:  # reading the archive should not hold up the live worker
        tracker.cut(each)
    with workspace.database.write(workspace.id) as connection:
        tracker.refresh(connection)
        if row.family_id not in tracker.states:
            return
        if not tracker.restack(connection, row.family_id, row.time):
            draft = _from_stored_stack(connection, workspace, tracker, row)
            made_with = workspace.recipe, workspace.provenance_id
            save_template(connection, workspace.id, TemplateOwner(row.family_id), draft, *made_with)
        new_id = current_template(connection, workspace.id, row.id).id
        request_scans(connection, workspace.id, [new_id], *recent_days(workspace))


def _from_stored_stack(
    connection: Connection, workspace: Workspace, tracker: FamilyTracker, row: Row[Any]
) -> Draft:
    """Resample the stack. One of another band is no use: a second filter would shift its phase."""
    state, automatic_class = tracker.states[row.family_id], EventClass(row.event_class)
    stack = families.load_stack(connection, row.family_id)
    if stack is None or Recipe.parse(state.recipe or "")[:2] != Recipe.parse(workspace.recipe)[:2]:
        reason = f"its stack is of {state.recipe}, and the archive no longer holds its events"
        return Draft(reason, row.time, automatic_class)
    if state.recipe != workspace.recipe:
        stack = at_rate(stack, workspace.settings.matching.rate_hz)
        made_with = workspace.recipe, workspace.provenance_id
        families.save_stack(
            connection,
            row.family_id,
            stack,
            state.size,
            *made_with,
            from_repeats=state.from_repeats,
        )
        families.mark_changed(connection, [row.family_id], reference=None)
    return family_draft(workspace, stack, row.time, automatic_class)
