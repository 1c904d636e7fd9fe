"""The log of work that is tried again and again."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from pillan.model.errors import PillanError


class _LogMethod(Protocol):
    def __call__(self, message: str, /, *, exc_info: bool) -> object: ...


class FailureLog:
    """Logs a failure once, however often it repeats. `log` is a logger's `error` or `warning`."""

    def __init__(self, log: _LogMethod) -> None:
        self._log = log
        self._last: str | None = None

    def report(self, message: str, error: Exception | None = None) -> None:
        """An `error` that no user can mend is a bug, and is logged with its traceback."""
        if message != self._last:
            self._log(message, exc_info=not isinstance(error, PillanError | None))
        self._last = message

    def clear(self) -> None:
        """The work has succeeded, so its next failure is logged again."""
        self._last = None

    @contextmanager
    def catching(self, prefix: str = "") -> Iterator[None]:
        """Make one attempt. An error ends the block, and is reported instead of raised."""
        try:
            yield
        except Exception as error:
            self.report(f"{prefix}{error}", error)
        else:
            self.clear()
