"""Tremor episodes: an amplitude that stays raised. The rule is pillan's own."""

from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.model.time import MINUTE_NS

STRONG_CM2 = 5.0
"""No quiet volcano has such a reduced displacement at every station."""

_LULL_NS = 15 * MINUTE_NS


class Lasting(NamedTuple):
    """What it takes for a level to have lasted: `steps` raised steps within twice as many."""

    steps: int
    step_ns: int

    @classmethod
    def of(cls, min_minutes: int, step_ns: int = MINUTE_NS) -> "Lasting":
        """One earthquake can raise a step of any length, so it takes at least two."""
        return cls(max(2, -(-min_minutes * MINUTE_NS // step_ns)), step_ns)

    @property
    def window_ns(self) -> int:
        return 2 * self.steps * self.step_ns

    @property
    def lull_ns(self) -> int:
        """The calm that ends an episode. A shorter one could lie within what opens an alert."""
        return max(_LULL_NS, (self.steps + 1) * self.step_ns)


def episodes(times_ns: Integers, lasting: Lasting) -> list[slice]:
    """Group the sorted times of raised steps into runs between lulls, and keep those that last.

    >>> episodes(MINUTE_NS * np.array([0, 2, 4, 60, 61]), Lasting.of(min_minutes=3))
    [slice(0, 3, None)]
    """
    breaks = np.flatnonzero(np.diff(times_ns) > lasting.lull_ns) + 1
    edges = [0, *breaks.tolist(), len(times_ns)]
    held = np.searchsorted(times_ns, times_ns + lasting.window_ns) - np.arange(len(times_ns))
    runs = map(slice, edges, edges[1:])
    return [run for run in runs if (held[run] >= lasting.steps).any()]


def lasting_ratios(times_ns: Integers, ratios: Floats, lasting: Lasting) -> Floats:
    """Return, at each raised step, the highest ratio that has lasted in the window it ends."""
    found = np.zeros(ratios.size)
    first = np.searchsorted(times_ns, times_ns - lasting.window_ns, side="right")
    for start in range(0, ratios.size, 4096):  # In pieces, to bound the memory.
        own = np.arange(start, min(start + 4096, ratios.size))
        back = own[:, None] - np.arange(2 * lasting.steps)
        windows = np.where(back >= first[own, None], ratios[np.maximum(back, 0)], 0)
        found[own] = np.sort(windows, axis=1)[:, -lasting.steps]
    return found
