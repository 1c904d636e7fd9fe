"""Keys for cached rates: digests of all that a result was worked out from."""

from collections.abc import Hashable

import numpy as np

from pillan.alerts.history import History
from pillan.model.arrays import Integers
from pillan.model.spans import Span
from pillan.store.span_sets import ALWAYS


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
