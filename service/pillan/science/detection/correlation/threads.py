"""Threads that share a list of short tasks."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Task = TypeVar("Task")
Item = TypeVar("Item")


class ThreadGroup:
    """The caller's thread and `size - 1` others, which end when the group is dropped.

    Each takes the next task itself. A pool's `map` would wake the caller for every result.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self._pool = ThreadPoolExecutor(size - 1, "matched-filter") if size > 1 else None

    def gather(self, work: Callable[[Task], list[Item]], tasks: Sequence[Task]) -> list[Item]:
        """Return the items that all the tasks give, in no fixed order."""
        waiting = iter(tasks)

        def drain() -> list[Item]:
            return [item for task in waiting for item in work(task)]

        if self._pool is None:
            return drain()
        others = [self._pool.submit(drain) for _ in range(min(self.size, len(tasks)) - 1)]
        return drain() + [item for other in others for item in other.result()]
