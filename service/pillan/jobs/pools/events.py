"""Work on many events' waveforms, done ahead by a pool's workers."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress
from itertools import groupby, islice, repeat, tee
from typing import TypeVar

from pillan.jobs.pools import ALONE, Pool
from pillan.model.errors import InputError
from pillan.model.spans import Span, hull
from pillan.model.time import DAY_NS
from pillan.pipeline.worker_context import WorkerContext
from pillan.pipeline.workspace import Workspace

Case = TypeVar("Case")
Outcome = TypeVar("Outcome")

_CASES_PER_TASK = 16


def map_cases(
    workspace: Workspace,
    pool: Pool,
    work: Callable[[Workspace, Case], Outcome],
    cases: Iterable[tuple[Span, Case]],
) -> Generator[Outcome, None, None]:
    """Yield what `work` makes of each case: from `work_ahead`, or else done here."""
    to_send, own = ((), cases) if pool is ALONE else tee(cases)
    with closing(work_ahead(workspace, pool, work, to_send)) as outcomes:
        for _, case in own:
            yield work(workspace, case) if (outcome := next(outcomes)) is None else outcome


def work_ahead(
    workspace: Workspace,
    pool: Pool,
    work: Callable[[Workspace, Case], Outcome],
    cases: Iterable[tuple[Span, Case]],
) -> Generator[Outcome | None, None, None]:
    """Yield what `work` makes of each case, in order, or None if the caller must do it itself.

    Each case comes with the span that it reads, and they should be in order of time, either way.
    `work` gets a workspace without a database. With `ALONE`, no case is taken and None never ends.
    """
    if pool is ALONE:
        yield from repeat(None)
    tasks = (
        (
            work,
            WorkerContext.of(workspace, hull(span for span, _ in batch)),
            [case for _, case in batch],
        )
        for batch in _batches(cases)
    )
    with closing(pool.run(_work_on_events, tasks)) as answers:
        for outcomes in answers:
            yield from outcomes


def _batches(cases: Iterable[tuple[Span, Case]]) -> Iterator[list[tuple[Span, Case]]]:
    """A task keeps to one day, since a worker indexes each day file that it opens."""
    for _, of_day in groupby(cases, key=lambda each: each[0].start_ns // DAY_NS):
        while batch := list(islice(of_day, _CASES_PER_TASK)):
            yield batch


def _work_on_events(
    task: tuple[Callable[[Workspace, Case], Outcome], WorkerContext, list[Case]],
) -> list[Outcome | None]:
    work, context, cases = task
    # Of retired days the context names no samples, so a worker could not tell that it lacks them.
    if context.held:
        workspace = context.open()
        # The sender may have the file that this machine lacks, or else will name the fault.
        with suppress(InputError):
            return [work(workspace, each) for each in cases]
    return [None] * len(cases)
