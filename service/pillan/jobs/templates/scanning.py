"""Matching templates against the archive, newest data first."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing
from itertools import tee
from typing import NamedTuple

from sqlalchemy import Connection

from pillan.jobs.pools import ALONE, Pool
from pillan.model.detection import Match, Template
from pillan.model.event import Detection
from pillan.model.spans import Span, clip, hull, merge, subtract
from pillan.model.time import DAY_NS, HOUR_NS, SECOND_NS, ceil_to, floor_to
from pillan.pipeline.matching import SETTLING_NS, MatchStage, as_detections
from pillan.pipeline.worker_context import WorkerContext
from pillan.pipeline.workspace import Workspace
from pillan.science.detection.association import SEPARATION_NS
from pillan.science.detection.matched_filter import RIVALS
from pillan.store import tables, templates
from pillan.store.events import editing_events
from pillan.store.scans import clear_scans
from pillan.store.span_sets import ALWAYS, SpanSet
from pillan.store.template_states import set_aside_duplicates
from pillan.store.templates import TemplateOwner

# Each piece is committed by itself.
_PIECE_NS = 8 * HOUR_NS
# Days that the triggers have not seen are measured by their files. Once these hold this much, the
# rest are counted whole, or a scan of years would begin by reading them all.
_LOOKED_AT_NS = 3 * DAY_NS


class _Piece(NamedTuple):
    span: Span
    """The data to scan."""
    wanted: dict[int, list[Span]]
    """What each template needs of it."""
    clears: dict[int, list[Span]]
    """That, and the stretch without data after it."""
    held: dict[str, list[Span]]
    """What the archive had of the span before the scan."""


def scan_due(
    workspace: Workspace,
    within: Span = ALWAYS,
    on_step: Callable[[int], None] = lambda _: None,
    only_ids: Collection[int] | None = None,
    pool: Pool = ALONE,
) -> None:
    """Do every scan that is due `within`. One that is interrupted goes on from its last piece."""
    while due := due_scans(workspace, within, only_ids):
        if pool is ALONE:
            scan_newest(workspace, due, on_step)
        else:
            _scan_in_pool(workspace, due, on_step, pool)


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
    piece = next(_pieces(workspace, due))
    _store(workspace, piece, _match(workspace, piece.span, _load(workspace, piece), on_step))
    return True


def _scan_in_pool(
    workspace: Workspace, due: dict[int, list[Span]], on_step: Callable[[int], None], pool: Pool
) -> None:
    """Store pieces in the order of one process, and return early if the rest must be redone."""
    to_send, pieces = tee(_pieces(workspace, due))
    tasks = ((WorkerContext.of(workspace, each.span), _load(workspace, each)) for each in to_send)
    with closing(pool.run(_match_briefed, tasks)) as results:
        for piece, matches in zip(pieces, results, strict=True):
            if _may_hide_others(matches, due_scans(workspace).keys()):
                return
            _store(workspace, piece, matches)
            on_step(sum(each.duration_ns for each in _any_channel(piece.held)))


def _may_hide_others(matches: Sequence[Match], running_ids: Collection[int]) -> bool:
    """Tell whether a template that was set aside meanwhile has crowded out another's match."""
    times_ns, reach_ns = sorted(each.time_ns for each in matches), 2 * SEPARATION_NS
    return any(
        bisect_right(times_ns, time_ns + reach_ns) - bisect_left(times_ns, time_ns - reach_ns)
        >= RIVALS
        for time_ns in (each.time_ns for each in matches if each.template_id not in running_ids)
    )


def _pieces(workspace: Workspace, due: dict[int, list[Span]]) -> Iterator[_Piece]:
    """Divide `due`, newest first."""
    while due:
        whole = hull(each for spans in due.values() for each in spans)
        span = _newest_data(workspace, whole)
        wanted, cleared = _within(due, span), Span(span.start_ns, whole.end_ns)
        span = hull(each for parts in wanted.values() for each in parts) if wanted else span
        yield _Piece(span, wanted, _within(due, cleared), workspace.archived(span))
        due = {key: left for key, spans in due.items() if (left := subtract(spans, [cleared]))}


def _within(due: dict[int, list[Span]], span: Span) -> dict[int, list[Span]]:
    return {key: parts for key, spans in due.items() if (parts := clip(spans, span))}


def _store(workspace: Workspace, piece: _Piece, matches: list[Match]) -> None:
    with workspace.database.write(workspace.id) as connection:
        # The live worker may have replaced a template meanwhile. Its successor has its scans.
        still_due = templates.due_scans(connection, workspace.id, workspace.recipe)
        wanted = {key: piece.wanted[key] for key in still_due if key in piece.wanted}
        found = [each for each in matches if _inside(each.time_ns, wanted.get(each.template_id))]
        facts = templates.template_facts(connection, wanted)
        by_source = {each.source: wanted[key] for key, each in facts.items()}
        if wanted:
            _replace_matches(connection, workspace, by_source, found)
        # Whoever archived more meanwhile has asked for this very scan, which must stay due.
        if workspace.archived(piece.span) == piece.held:
            clear_scans(connection, workspace.id, piece.clears)


def _replace_matches(
    connection: Connection,
    workspace: Workspace,
    scanned: dict[TemplateOwner, list[Span]],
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
            source = facts[each.template_id].source if each.template_id else TemplateOwner()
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
    days = [Span(day_ns, day_ns + DAY_NS) for day_ns in workspace.archive.days()]
    unseen_ns = 0
    for part in (each for day in days if not clip(held, day) for each in clip(due, day)):
        there = [part] if unseen_ns > _LOOKED_AT_NS else _any_channel(workspace.archived(part))
        unseen_ns += sum(each.duration_ns for each in there)
    return unseen_ns + sum(each.duration_ns for each in held)


def _any_channel(held: dict[str, list[Span]]) -> list[Span]:
    return merge(each for spans in held.values() for each in spans)


def _newest_data(workspace: Workspace, due: Span) -> Span:
    """Return the last piece of `due` that has data, or else an empty span at its start."""
    for day_ns in reversed(workspace.archive.days()):
        for part in clip([Span(day_ns, day_ns + DAY_NS)], due):
            if held := workspace.archived(part):
                end_ns = max(spans[-1].end_ns for spans in held.values())
                return Span(floor_to(end_ns - 1, _PIECE_NS), end_ns)
    return Span(due.start_ns, due.start_ns)


def _load(workspace: Workspace, piece: _Piece) -> list[Template]:
    if not (piece.wanted and piece.held):
        return []
    with workspace.database.read() as connection:
        return templates.load_templates(connection, piece.wanted)


def _match_briefed(task: tuple[WorkerContext, list[Template]]) -> list[Match]:
    context, loaded = task
    return _match(context.open(), context.span, loaded, lambda _: None)


def _match(
    workspace: Workspace, span: Span, loaded: list[Template], on_step: Callable[[int], None]
) -> list[Match]:
    starts_ns = [spans[0].start_ns for spans in workspace.archived(span).values()]
    if not (loaded and starts_ns):
        return []
    stage = MatchStage(workspace, loaded, floor_to(min(starts_ns) - SETTLING_NS, SECOND_NS))
    matches, reported_ns = [], min(starts_ns)
    for found in stage.read_until(ceil_to(span.end_ns + SETTLING_NS, SECOND_NS)):
        matches += found
        read_ns = max(reported_ns, min(stage.position_ns, span.end_ns))
        on_step(read_ns - reported_ns)
        reported_ns = read_ns
    return matches


def _inside(time_ns: int, spans: list[Span] | None) -> bool:
    return any(start_ns <= time_ns < end_ns for start_ns, end_ns in spans or ())
