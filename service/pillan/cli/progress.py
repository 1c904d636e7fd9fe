"""Progress bars on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskProgressColumn,
    TextColumn,
    TimeRemainingColumn,
)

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
        columns = (
            TextColumn("{task.description:24}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeRemainingColumn(elapsed_when_finished=True),
        )
        with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bars:
            task_id = bars.add_task(title, total=total)
            try:
                yield partial(bars.advance, task_id)
            except BaseException:
                bars.remove_task(task_id)  # the error's sentence should stand alone
                raise
            bars.update(task_id, completed=total)
