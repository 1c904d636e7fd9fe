"""Triggering on the archived data that is yet to be processed, here or in a pool of workers."""

from collections.abc import Callable
from contextlib import closing

from pillan.jobs.backlog import unprocessed
from pillan.jobs.families.consolidation import consolidate_due
from pillan.jobs.job import Batch
from pillan.jobs.pools import ALONE
from pillan.model.spans import Span, on_grid
from pillan.model.time import DAY_NS, HOUR_NS, floor_to
from pillan.pipeline.parallel_detection import detect_span, store_detected
from pillan.pipeline.worker import process_span, request_scans_over
from pillan.pipeline.worker_context import WorkerContext
from pillan.pipeline.workspace import Workspace

# Each piece costs some minutes of warming up, and an interruption loses those in hand.
_PIECES_NS = (4 * HOUR_NS, 2 * HOUR_NS, HOUR_NS)
_PIECES_PER_WORKER = 4
_FEW_DAYS = 10


def detect(workspace: Workspace, batch: Batch) -> int:
    """Process what is new in the batch, and consolidate each day. Returns the nanoseconds done.

    Workers only read. Their findings are stored in the order of time, as one process would, so
    events and families do not depend on how many there are.
    """
    spans, tracker, reporter = batch.to_detect, batch.tracker, batch.reporter
    parts, days = [day for span in spans for day in on_grid(span, DAY_NS)], {}
    # A few days are looked through at once, and get no bar.
    with reporter.task("Looking for new data", len(parts) * (len(parts) > _FEW_DAYS)) as advance:
        for day in parts:
            days[day] = unprocessed(workspace, day, with_these_settings=batch.is_from_files)
            advance(1)
    due_ns = sum(each.duration_ns for due in days.values() for each in due)
    pool = batch.pool.for_data(due_ns)
    share_ns = due_ns // (_PIECES_PER_WORKER * pool.size)
    piece_ns = next((each for each in _PIECES_NS if each <= share_ns), _PIECES_NS[-1])
    pieces = (piece for due in days.values() for span in due for piece in on_grid(span, piece_ns))
    contexts = (WorkerContext.of(workspace, each) for each in pieces)
    with (
        reporter.task("Detecting", sum(each.duration_ns for each in spans)) as advance,
        closing(pool.run(detect_span, contexts)) as detected,
    ):
        for day, due in days.items():
            reach = _Reach(day.start_ns, advance)
            for span in due:
                if pool is ALONE:
                    process_span(workspace, tracker, span, reach)
                    continue
                # Once for the span: a template that is born in it asks for its own scans.
                request_scans_over(workspace, span)
                for piece in on_grid(span, piece_ns):
                    store_detected(workspace, tracker, next(detected))
                    reach(piece.end_ns)
            reach(day.end_ns)
            so_far = Span(floor_to(day.start_ns, DAY_NS), day.end_ns)
            consolidate_due(workspace, tracker, so_far, pool)
    return due_ns


class _Reach:
    """Turns the times that a worker reaches into amounts of progress."""

    def __init__(self, start_ns: int, advance: Callable[[int], None]) -> None:
        self._reached_ns, self._advance = start_ns, advance

    def __call__(self, time_ns: int) -> None:
        if time_ns > self._reached_ns:
            self._advance(time_ns - self._reached_ns)
            self._reached_ns = time_ns
