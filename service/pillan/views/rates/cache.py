"""Results that are remembered under a digest of all that they were worked out from."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from pillan.alerts.history import History
from pillan.model.arrays import Integers
from pillan.model.spans import Span
from pillan.store.span_sets import ALWAYS

Result = TypeVar("Result")


class ResultCache:
    """Forgets the least recently used beyond `limit`, in which a list counts by its length."""

    def __init__(self, limit: int) -> None:
        self._limit, self._held = limit, 0
        self._results: OrderedDict[Hashable, Any] = OrderedDict()
        # Many dashboards ask at once for the same thing, and one should work it out.
        self._lock = threading.RLock()

    def __call__(self, key: Hashable, work_out: Callable[[], Result]) -> Result:
        with self._lock:
            if key not in self._results:
                self._results[key] = work_out()
                self._held += _weight(self._results[key])
            self._results.move_to_end(key)
            while self._held > self._limit and len(self._results) > 1:
                self._held -= _weight(self._results.popitem(last=False)[1])
            result: Result = self._results[key]
            return result


def _weight(result: object) -> int:
    return 1 + len(result) if isinstance(result, list) else 1


class Past:
    """Digests of some events, the exposure and the weather, each of all before a time."""

    def __init__(self, history: History, times_ns: Integers) -> None:
        self._history, self._times_ns = history, times_ns
        self._sums = np.cumsum(scrambled(times_ns))

    def before(self, time_ns: int) -> Hashable:
        history, span = self._history, Span(ALWAYS.start_ns, time_ns)
        count = int(np.searchsorted(self._times_ns, time_ns))
        sources = history.detector, history.catalogue, history.counted
        exposed = (each.within(span) for each in sources)
        return (
            int(self._sums[count - 1]) if count else 0,
            *(hash(each.starts_ns.tobytes() + each.ends_ns.tobytes()) for each in exposed),
            *((name, each.digest_before(time_ns)) for name, each in history.weather.items()),
            history.zone,
        )


def scrambled(values: Integers) -> Integers:
    """Mix each value's bits, so that two changes do not cancel in a sum."""
    mixed = values * np.int64(0x2545F4914F6CDD1D)
    return np.asarray(mixed ^ (mixed >> 29))
