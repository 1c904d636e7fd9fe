"""One piece of work for each of several volcanoes, side by side if there are workers."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from threading import Event
from typing import TypeVar

from pillan.jobs.pools import Pool
from pillan.jobs.reporter import Reporter
from pillan.model.errors import PillanError
from pillan.settings.project import Volcano

Outcome = TypeVar("Outcome")

# While one volcano's results are being stored, the others keep the workers busy.
_AT_ONCE = 4


def for_each_volcano(
    volcanoes: Sequence[Volcano],
    work: Callable[[Volcano, Reporter], Outcome],
    reporter: Reporter,
    pool: Pool,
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
            shared, has_ended = stack.enter_context(reporter.side_by_side()), Event()
            stack.callback(has_ended.set)
            outcomes = [
                threads.submit(work, each, _NamedReporter(shared, each.id, has_ended)).result
                for each in volcanoes
            ]
        else:
            outcomes = [partial(work, each, reporter) for each in volcanoes]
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


class _NamedReporter(Reporter):
    """Names the volcano in every message. Once the work has ended, its next step is interrupted."""

    def __init__(self, shared: Reporter, name: str, has_ended: Event) -> None:
        self._shared, self._name, self._has_ended = shared, name, has_ended

    def warn(self, message: str) -> None:
        self._shared.warn(f"{self._name}: {message}")

    @contextmanager
    def task(self, title: str, total: int) -> Iterator[Callable[[int], None]]:
        with self._shared.task(f"{self._name}: {title}", total) as advance:

            def step(amount: int) -> None:
                if self._has_ended.is_set():
                    raise KeyboardInterrupt
                advance(amount)

            yield step
