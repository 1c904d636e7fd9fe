"""The two clocks of a running process, and ages that a step of the wall clock does not change."""

import time
from collections.abc import Callable, Hashable
from typing import NamedTuple


class Clock(NamedTuple):
    wall_ns: Callable[[], int] = time.time_ns
    steady_ns: Callable[[], int] = time.monotonic_ns
    """Only its differences have a meaning. Nobody sets it."""


class StampAges:
    """Tells the age of wall-clock stamps that are read again and again, as from the database.

    The wall clock ages a stamp only when it is first seen. A stamp that has changed is no older
    than the last look, and from then on the steady clock counts.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._known: dict[Hashable, tuple[int | None, int, int]] = {}
        """By key: the stamp, and by the steady clock when it was made and last seen."""

    def age_ns(self, key: Hashable, stamp_ns: int | None) -> int | None:
        now_ns = self._clock.steady_ns()
        known_ns, made_ns, seen_ns = self._known.get(key, (None, now_ns, None))
        if stamp_ns is not None and stamp_ns != known_ns:
            made_ns = now_ns - max(self._clock.wall_ns() - stamp_ns, 0)
            made_ns = made_ns if seen_ns is None else max(made_ns, seen_ns)
        self._known[key] = stamp_ns, made_ns, now_ns
        return None if stamp_ns is None else now_ns - made_ns
