"""Progress bars on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from pillan.cli.output import tell
from pillan.jobs.reporter import Reporter


class BarReporter(Reporter):
    """Where there is no terminal, each bar is drawn once, when its work has ended."""

    def tell(self, message: str) -> None:
        tell(message)

    def warn(self, message: str) -> None:
        tell(message)

    @contextmanager
    def task(self, title: str, total: int) -> Iterator[Callable[[int], None]]:
        if total <= 0:
            yield lambda _amount: None
            return
        with _bars() as bars:
            task_id = bars.add_task(title, total=total)
            try:
                yield partial(bars.advance, task_id)
            except BaseException:
                bars.remove_task(task_id)  # the error's sentence should stand alone
                raise
            bars.update(task_id, completed=total)

    @contextmanager
    def side_by_side(self) -> Iterator[Reporter]:
        with _bars() as bars:
            try:
                yield _SharedBars(bars)
            finally:
                for task_id in bars.task_ids:
                    bars.remove_task(task_id)


class _SharedBars(BarReporter):
    """One display for several threads' bars. It may end before they do."""

    def __init__(self, bars: Progress) -> None:
        self._bars = bars

    @contextmanager
    def task(self, title: str, total: int) -> Iterator[Callable[[int], None]]:
        task_id = self._bars.add_task(title, total=total, visible=total > 0)

        def advance(amount: int) -> None:
            with suppress(KeyError):
                self._bars.advance(task_id, amount)

        try:
            yield advance
        finally:
            with suppress(KeyError):
                self._bars.remove_task(task_id)


def _bars() -> Progress:
    columns = (
        TextColumn("{task.description:24}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
    )
    return Progress(*columns, console=Console(stderr=True), redirect_stdout=False)
