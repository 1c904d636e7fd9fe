"""What every pool of workers does: tasks go out a few at a time, and come back in order."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Iterable
from itertools import islice
from typing import Any, Generic, TypeVar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
Ticket = TypeVar("Ticket")

# One to work on and one waiting, so that no worker idles while the caller stores a result.
_TASKS_PER_WORKER = 2


class Pool:
    """The caller's own process, as a pool of one."""

    @property
    def size(self) -> int:
        """How many tasks can run at once."""
        return 1

    def run(
        self, function: Callable[[Task], Outcome], tasks: Iterable[Task]
    ) -> Generator[Outcome, None, None]:
        """Yield each task's result in the tasks' order. Closing it gives up those not begun.

        A task whose worker is lost is done again, so it must be safe to repeat.
        """
        yield from map(function, tasks)

    def for_data(self, duration_ns: int) -> "Pool":
        """Return the pool for so much data: `ALONE` if workers would cost more than they save."""
        return self

    def if_asked_for(self) -> "Pool":
        """Return `ALONE` unless the user named a cluster or a count, or workers run already."""
        return self.for_data(0)

    def close(self) -> None:
        """End the work in hand. A thread that waits for a result gets an error."""


ALONE = Pool()


class WorkerPool(Pool, ABC, Generic[Ticket]):
    """Takes tasks only as results are taken, so memory does not grow with their number."""

    def run(
        self, function: Callable[[Task], Outcome], tasks: Iterable[Task]
    ) -> Generator[Outcome, None, None]:
        waiting, tickets = iter(tasks), deque[Ticket]()
        try:
            while True:
                room = max(0, _TASKS_PER_WORKER * self.size - len(tickets))
                tickets.extend(self._submit(function, task) for task in islice(waiting, room))
                if not tickets:
                    return
                yield self._result(tickets[0])
                tickets.popleft()
        finally:
            for ticket in tickets:
                self._cancel(ticket)

    @abstractmethod
    def _submit(self, function: Callable[[Task], Any], task: Task) -> Ticket: ...

    @abstractmethod
    def _result(self, ticket: Ticket) -> Any: ...

    @abstractmethod
    def _cancel(self, ticket: Ticket) -> None: ...
