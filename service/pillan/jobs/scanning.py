"""Matching templates against the archive, newest data first."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from sqlalchemy import Connection

from pillan.model.detection import Match
from pillan.model.event import Detection
from pillan.model.spans import Span, clip, hull, merge
from pillan.model.time import DAY_NS, HOUR_NS, SECOND_NS, ceil_to, floor_to
from pillan.pipeline.matching import SETTLING_NS, MatchStage, as_detections, threshold_start_ns
from pillan.pipeline.workspace import Workspace
from pillan.store import tables, templates
from pillan.store.events import editing_events
from pillan.store.scans import clear_scans
from pillan.store.span_sets import ALWAYS, SpanSet
from pillan.store.template_states import set_aside_duplicates
from pillan.store.templates import Source

# Each piece also reads the hour before it, for its thresholds, and is committed by itself.
_PIECE_NS = 8 * HOUR_NS


class _Piece(NamedTuple):
    span: Span
    """The data to scan."""
    clears: Span
    """That, and the stretch without data after it."""


def scan_due(
    workspace: Workspace,
    within: Span = ALWAYS,
    on_step: Callable[[int], None] = lambda _: None,
    only_ids: Collection[int] | None = None,
) -> None:
    """Do every scan that is due `within`. One that is interrupted goes on from its last piece."""
    while scan_newest(workspace, due_scans(workspace, within, only_ids), on_step):
        pass


def due_scans(
    workspace: Workspace, within: Span = ALWAYS, only_ids: Collection[int] | None = None
) -> dict[int, list[Span]]:
    """Return, by template id, the spans that are yet to be scanned."""
    if not workspace.settings.matching.enabled:
        return {}
    with workspace.database.read() as connection:
        due = templates.due_scans(connection, workspace.id, workspace.recipe)
    chosen = due.keys() if only_ids is None else due.keys() & only_ids
    return {key: parts for key in chosen if (parts := clip(due[key], within))}


def scan_newest(
    workspace: Workspace, due: dict[int, list[Span]], on_step: Callable[[int], None]
) -> bool:
    """Scan the newest piece of `due`, with all templates that need it. False if there is none.

    `on_step` gets how many nanoseconds were just read. It may wait, or raise to give up.
    """
    if not due:
        return False
    piece = _newest_piece(workspace, hull(each for spans in due.values() for each in spans))
    wanted = {key: parts for key, spans in due.items() if (parts := clip(spans, piece.span))}
    read = hull(each for parts in wanted.values() for each in parts) if wanted else piece.span
    held = workspace.archived(read)
    matches = _match(workspace, wanted, on_step) if wanted else []
    with workspace.database.write(workspace.id) as connection:
        # The live worker may have replaced a template meanwhile. Its successor has its scans.
        still_due = templates.due_scans(connection, workspace.id, workspace.recipe)
        wanted = {key: wanted[key] for key in still_due if key in wanted}
        found = [each for each in matches if _inside(each.time_ns, wanted.get(each.template_id))]
        facts = templates.template_facts(connection, wanted)
        by_source = {each.source: wanted[key] for key, each in facts.items()}
        if wanted:
            _replace_matches(connection, workspace, by_source, found)
        done = {key: parts for key, spans in due.items() if (parts := clip(spans, piece.clears))}
        # Whoever archived more meanwhile has asked for this very scan, which must stay due.
        if workspace.archived(read) == held:
            clear_scans(connection, workspace.id, done)
    return True


def _replace_matches(
    connection: Connection,
    workspace: Workspace,
    scanned: dict[Source, list[Span]],
    found: list[Match],
) -> None:
    """Put `found` in place of what any version of each template had found in its spans."""
    span = hull(each for spans in scanned.values() for each in spans)
    with editing_events(connection, workspace.id, span) as timeline:
        ids = {
            d.template_id for event in timeline.events for d in event.detections if d.template_id
        }
        facts = templates.template_facts(connection, ids)

        def is_old(each: Detection) -> bool:
            source = facts[each.template_id].source if each.template_id else Source()
            return _inside(each.time_ns, scanned.get(source))

        timeline.replace(is_old, as_detections(connection, found, workspace.provenance_id))
    least = workspace.settings.matching.duplicate_correlation
    set_aside_duplicates(connection, workspace.id, span, least)


def due_ns(
    workspace: Workspace, within: Span = ALWAYS, only_ids: Collection[int] | None = None
) -> int:
    """Return about how much archived data the scans have yet to read."""
    due = merge(each for spans in due_scans(workspace, within, only_ids).values() for each in spans)
    with workspace.database.read() as connection:
        covered = SpanSet(connection, tables.coverage, volcano=workspace.id)
        held = [each for span in due for each in covered.within(span)]
    # Days that the triggers have not seen are counted whole, which spares reading their files.
    days = [Span(day_ns, day_ns + DAY_NS) for day_ns in workspace.archive.days()]
    unseen = [day for day in days if not clip(held, day)] if due else []
    return sum(each.duration_ns for each in held + [p for span in due for p in clip(unseen, span)])


def _newest_piece(workspace: Workspace, due: Span) -> _Piece:
    for day_ns in reversed(workspace.archive.days()):
        for part in clip([Span(day_ns, day_ns + DAY_NS)], due):
            if held := workspace.archived(part):
                end_ns = max(spans[-1].end_ns for spans in held.values())
                start_ns = floor_to(end_ns - 1, _PIECE_NS)
                return _Piece(Span(start_ns, end_ns), Span(start_ns, due.end_ns))
    return _Piece(Span(due.start_ns, due.start_ns), due)


def _match(
    workspace: Workspace, wanted: dict[int, list[Span]], on_step: Callable[[int], None]
) -> list[Match]:
    span = hull(each for spans in wanted.values() for each in spans)
    starts_ns = [spans[0].start_ns for spans in workspace.archived(span).values()]
    if not starts_ns:
        return []
    with workspace.database.read() as connection:
        loaded = templates.load_templates(connection, wanted)
    stage = MatchStage(
        workspace, loaded, threshold_start_ns(workspace, min(starts_ns)), min(starts_ns)
    )
    matches, reported_ns = [], min(starts_ns)
    for found in stage.read_until(ceil_to(span.end_ns + SETTLING_NS, SECOND_NS)):
        matches += found
        read_ns = max(reported_ns, min(stage.position_ns, span.end_ns))
        on_step(read_ns - reported_ns)
        reported_ns = read_ns
    return matches


def _inside(time_ns: int, spans: list[Span] | None) -> bool:
    return any(start_ns <= time_ns < end_ns for start_ns, end_ns in spans or ())
