"""Progress bars on standard error."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from pillan.cli.output import tell
from pillan.jobs.reporter import Reporter


class BarReporter(Reporter):
    """Where there is no terminal, each bar is drawn once, when its work has ended."""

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


class SharedBars:
    """One display for several threads' bars. After the block, their next step is interrupted."""

    def __init__(self) -> None:
        self.bars, self.has_ended = _bars(), threading.Event()

    def reporter(self, name: str) -> Reporter:
        return _NamedReporter(self, name)

    def __enter__(self) -> Self:
        self.bars.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.has_ended.set()
        for task_id in self.bars.task_ids:
            self.bars.remove_task(task_id)
        self.bars.stop()


class _NamedReporter(Reporter):
    def __init__(self, shared: SharedBars, name: str) -> None:
        self._shared, self._name = shared, name

    def warn(self, message: str) -> None:
        tell(f"{self._name}: {message}")

    @contextmanager
    def task(self, title: str, total: int) -> Iterator[Callable[[int], None]]:
        bars = self._shared.bars
        task_id = bars.add_task(f"{self._name}: {title}", total=total, visible=total > 0)

        def advance(amount: int) -> None:
            if self._shared.has_ended.is_set():
                raise KeyboardInterrupt
            with suppress(KeyError):  # the display has just ended
                bars.advance(task_id, amount)

        try:
            yield advance
        finally:
            with suppress(KeyError):
                bars.remove_task(task_id)


def _bars() -> Progress:
    columns = (
        TextColumn("{task.description:24}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
    )
    return Progress(*columns, console=Console(stderr=True), redirect_stdout=False)
