"""One piece of work for each of several volcanoes, side by side if there are workers."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import TypeVar

from pillan.cli.progress import BarReporter, SharedBars
from pillan.jobs.pools import Pool
from pillan.jobs.reporter import Reporter
from pillan.model.errors import PillanError
from pillan.settings.project import Volcano

Outcome = TypeVar("Outcome")

# While one volcano's results are being stored, the others keep the workers busy.
_AT_ONCE = 4


def for_each_volcano(
    volcanoes: Sequence[Volcano], work: Callable[[Volcano, Reporter], Outcome], pool: Pool
) -> Iterator[tuple[Volcano, Outcome]]:
    """Yield each one's outcome, in order. A fault is raised once the others are done."""
    faults: dict[str, PillanError] = {}
    with ExitStack() as stack:
        outcomes: list[Callable[[], Outcome]]
        if (count := min(len(volcanoes), pool.size, _AT_ONCE)) > 1:
            threads = ThreadPoolExecutor(count, "volcano")
            stack.callback(threads.shutdown, cancel_futures=True)
            # If this is cut short, closing the pool ends the threads' waiting.
            stack.push(lambda cut_short, *_: pool.close() if cut_short else None)
            bars = stack.enter_context(SharedBars())
            outcomes = [threads.submit(work, e, bars.reporter(e.id)).result for e in volcanoes]
        else:
            outcomes = [partial(work, each, BarReporter()) for each in volcanoes]
        for volcano, outcome in zip(volcanoes, outcomes, strict=True):
            try:
                yield volcano, outcome()
            except PillanError as error:
                faults[volcano.id] = error
    if faults and len(volcanoes) == 1:
        raise faults[volcanoes[0].id]
    if faults:
        causes = " ".join(dict.fromkeys(map(str, faults.values())))
        raise PillanError(f"Not finished: {', '.join(faults)}. {causes}")
