"""A cache for results that many requests share."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from cachetools import LRUCache

Result = TypeVar("Result")


class ResultCache:
    """Drops the least recently used beyond `limit`, in which a list counts by its length."""

    def __init__(self, limit: int) -> None:
        def weight(result: object) -> int:
            return min(1 + len(result), limit) if isinstance(result, list) else 1

        self._results = LRUCache[Hashable, Any](limit, weight)
        # Many dashboards ask at once for the same thing, and one should work it out.
        self._lock = threading.RLock()

    def __call__(self, key: Hashable, work_out: Callable[[], Result]) -> Result:
        with self._lock:
            if key not in self._results:
                self._results[key] = work_out()
            result: Result = self._results[key]
            return result
