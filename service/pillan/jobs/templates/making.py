"""Making templates of imported events, and making them again when picks or settings change."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

from sqlalchemy import Row, select

from pillan.formats.waveform_index import WaveformIndex
from pillan.jobs.reporter import Reporter
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, MINUTE_NS, format_time
from pillan.model.wording import counted
from pillan.pipeline.picked_cutting import SampleSource, picked_draft, samples_around
from pillan.pipeline.workspace import Workspace
from pillan.store import template_sources
from pillan.store.blobs import pack_template
from pillan.store.scans import request_scans
from pillan.store.tables import templates
from pillan.store.template_sources import EventChoice, PickedEvent
from pillan.store.templates import Draft, TemplateOwner, save_template

Outcome = Literal["added", "cut again", "unchanged", "left out"]

_MAX_REASONS_TOLD = 10


class Added(NamedTuple):
    outcomes: Counter[Outcome]
    without_picks: int


def add_templates(
    workspace: Workspace, choice: EventChoice, files: Sequence[Path], reporter: Reporter
) -> Added:
    """Cut a template for each chosen event, from `files` or else from the archive.

    Each is committed by itself, and doing it again changes nothing.
    """
    with workspace.database.read() as connection:
        chosen = list(template_sources.catalogue_events(connection, workspace.id, choice))
        stored = template_sources.templates_by_event(connection, workspace.id)
    picked = [each for each in chosen if each.picks]
    _refuse_nothing(choice, chosen, picked)
    source: SampleSource = workspace.archive
    if files:
        with reporter.task("Reading files", len(files)) as advance:
            source = WaveformIndex(files, reporter.warn, lambda _: advance(1))
    outcomes, reasons = Counter[Outcome](), []
    for event in reporter.each("Cutting templates", picked):
        outcome, draft = cut_and_store(workspace, event, source, stored.get(event.event_id))
        outcomes[outcome] += 1
        if outcome == "left out":
            when = format_time(event.origin_ns)
            reasons.append(f"Left out event {event.event_id} of {when}: {draft.template}.")
    for reason in reasons[:_MAX_REASONS_TOLD]:
        reporter.warn(reason)
    if len(reasons) > _MAX_REASONS_TOLD:
        reporter.warn("`pillan templates --state left_out` gives every reason.")
    return Added(outcomes, len(chosen) - len(picked))


def cut_and_store(
    workspace: Workspace, event: PickedEvent, source: SampleSource, former: Row[Any] | None
) -> tuple[Outcome, Draft]:
    """Cut from `source`, or from the samples kept with the former template if that fails."""
    event_id = former.event_id if former else event.event_id
    segments = samples_around(workspace, source, event)
    draft, made_with = picked_draft(workspace, event, segments), _made_with(workspace)
    if former and isinstance(draft.template, str):
        with workspace.database.read() as connection:
            kept = template_sources.stored_source(connection, event_id)[1]
        again = picked_draft(workspace, event, kept)
        if not segments or not isinstance(again.template, str):
            draft, segments = again, kept
    is_left_out = isinstance(draft.template, str)
    if former and _is_stored(workspace, former, draft):
        return "left out" if is_left_out else "unchanged", draft
    with workspace.database.write(workspace.id) as connection:
        template_sources.store_source(connection, event_id, event.picks, segments)
        new_id = save_template(
            connection, workspace.id, TemplateOwner(None, event_id), draft, *made_with
        )
        if not is_left_out:
            own = Span(event.origin_ns - MINUTE_NS, event.origin_ns + MINUTE_NS)
            request_scans(connection, workspace.id, [new_id], own, *recent_days(workspace))
    if is_left_out:
        return "left out", draft
    return "cut again" if former and former.channels else "added", draft


def recent_days(workspace: Workspace) -> list[Span]:
    """Return what a template is scanned back over when it starts to run."""
    if (cursor_ns := workspace.progress().cursor_ns) is None:
        return []
    reach_ns = round(workspace.settings.matching.back_scan_days * DAY_NS)
    return [Span(cursor_ns - reach_ns, cursor_ns + MINUTE_NS)]


def _made_with(workspace: Workspace) -> tuple[str, int]:
    return workspace.recipe, workspace.provenance_id


def _is_stored(workspace: Workspace, former: Row[Any], draft: Draft) -> bool:
    if (former.recipe, former.origin_time) != (workspace.recipe, draft.origin_ns):
        return False
    if isinstance(draft.template, str):
        return (former.reason, former.provenance_id) == (draft.template, workspace.provenance_id)
    with workspace.database.read() as connection:
        blob = connection.scalar(select(templates.c.waveforms).filter_by(id=former.id))
    return bool(blob == pack_template(draft.template))


def _refuse_nothing(
    choice: EventChoice, chosen: list[PickedEvent], picked: list[PickedEvent]
) -> None:
    for event_id in sorted(set(choice.event_ids) - {each.event_id for each in chosen}):
        raise InputError(f"Event {event_id} is not among the chosen events of a catalogue.")
    if not chosen:
        raise InputError("No imported event matches: `pillan import catalogue` stores them.")
    if not picked:
        events = counted(len(chosen), "imported event")
        raise InputError(f"There are no picks for the {events}: import a catalogue that has them.")
