"""How long work tells its user what it is doing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import structlog

_log = structlog.get_logger(__name__)


class Reporter:
    """Logs warnings and shows no progress. The command line has one that draws bars."""

    def warn(self, message: str) -> None:
        _log.warning(message)

    @contextmanager
    def task(self, title: str, total: int) -> Iterator[Callable[[int], None]]:
        """Give a function to call with each amount done, out of `total`."""
        yield lambda _amount: None
