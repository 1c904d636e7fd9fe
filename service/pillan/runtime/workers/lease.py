"""One spell of a worker at one assignment: its threads, and the fence around its writes."""

import threading
import time
from collections.abc import Callable
from typing import NamedTuple

import structlog
from sqlalchemy import Connection

from pillan.model.assignment import Assignment
from pillan.runtime.workers.watchdog import Stop, Watchdog
from pillan.store.assignments.locks import Locks, LostAssignmentError
from pillan.store.database import Database

# Work is committed whole or not at all, so a thread that outstays this can be left behind.
_WIND_DOWN_S = 10.0

_log = structlog.get_logger(__name__)


class Task(NamedTuple):
    """How to do an assignment."""

    work: Callable[["Lease"], None]
    """Runs in a thread of its own until the lease's `stop` is set."""
    settings: object = None
    """What the work depends on. A lease starts afresh when this changes."""
    needs_lock: bool = True
    """If not, every worker does it while the database is away."""


class Lease:
    """Starts at once. `on_end(has_failed)` hears of each thread's end."""

    def __init__(
        self,
        assignment: Assignment,
        task: Task,
        database: Database,
        locks: Locks | None,
        on_end: Callable[[bool], None],
    ) -> None:
        self.assignment, self.task, self.locks = assignment, task, locks
        self.database = database.fenced(self._fence)
        self.stop, self.watchdog = Stop(), Watchdog()
        self._on_end, self._is_revoked = on_end, False
        self._deadline_s: float | None = None
        self._running: set[threading.Thread] = set()
        self.spawn(lambda: task.work(self))

    def spawn(self, work: Callable[[], None]) -> None:
        def watched() -> None:
            has_failed = False
            try:
                work()
            except Exception:
                _log.exception("a role has failed", assignment=str(self.assignment))
                has_failed = True
            self._running.discard(thread)
            self._on_end(has_failed)

        thread = threading.Thread(target=watched, name=str(self.assignment), daemon=True)
        self._running.add(thread)
        thread.start()

    def wind_down(self) -> None:
        """Ask the threads to stop once the step in hand is stored."""
        self._deadline_s = self._deadline_s or time.monotonic() + _WIND_DOWN_S
        self.stop.set()

    def revoke(self) -> None:
        """Stop, and refuse every write from now on."""
        self._is_revoked = True
        self.stop.set()

    @property
    def is_over(self) -> bool:
        is_overdue = self._deadline_s is not None and time.monotonic() > self._deadline_s
        return self._is_revoked or is_overdue or not self._running

    def _fence(self, connection: Connection) -> None:
        self.watchdog.step()
        is_held = self.locks is None or self.locks.permits(connection, self.assignment)
        # Read last: the same worker may hold the lock again, for a later lease.
        if not is_held or self._is_revoked:
            self.revoke()
            raise LostAssignmentError(
                f"This worker no longer holds `{self.assignment}`, and stores nothing."
            )
