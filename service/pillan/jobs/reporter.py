"""How long work tells its user what it is doing."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import TypeVar

import structlog

Item = TypeVar("Item")

_log = structlog.get_logger(__name__)


class Reporter:
    """Logs its messages and shows no progress. The command line has one that draws bars."""

    def tell(self, message: str) -> None:
        _log.info(message)

    def warn(self, message: str) -> None:
        _log.warning(message)

    @contextmanager
    def task(self, title: str, total: int) -> Iterator[Callable[[int], None]]:
        """Give a function to call with each amount done, out of `total`."""
        yield lambda _amount: None

    def each(self, title: str, items: Collection[Item]) -> Iterator[Item]:
        """Yield the items, as a task of one step for each."""
        with self.task(title, len(items)) as advance:
            for item in items:
                yield item
                advance(1)

    @contextmanager
    def side_by_side(self) -> Iterator["Reporter"]:
        """Give a reporter whose tasks several threads may have at once."""
        yield self
