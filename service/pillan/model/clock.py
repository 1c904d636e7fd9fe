"""The wall and monotonic clocks, and time stamps whose age survives a step of the wall clock."""

import time
from collections.abc import Callable, Mapping
from typing import NamedTuple


class Clock(NamedTuple):
    wall_ns: Callable[[], int] = time.time_ns
    steady_ns: Callable[[], int] = time.monotonic_ns
    """The monotonic clock: only its differences have a meaning."""

    def steady_s(self) -> float:
        return self.steady_ns() / 1e9


class Stamps:
    """Wall-clock stamps that are read again and again, as from the database.

    The wall clock ages a stamp only when it is first seen, and one that has changed is no older
    than the last look. From then on the steady clock counts.
    """

    def __init__(self, steady_ns: Callable[[], int] = time.monotonic_ns) -> None:
        self._steady_ns = steady_ns
        self._made_ns: dict[tuple[str, int], int] = {}
        self._known: set[str] = set()
        self._looked_ns = 0

    def as_of(self, now_ns: int, stamps: Mapping[str, int | None]) -> dict[str, int]:
        """Return those that are set, as they would read had the wall clock never been stepped."""
        steady_ns, made_ns = self._steady_ns(), {}
        for name, stamp_ns in stamps.items():
            if stamp_ns is not None:
                guess_ns = steady_ns - max(now_ns - stamp_ns, 0)
                if name in self._known and (stamp_ns > now_ns or guess_ns < self._looked_ns):
                    guess_ns = self._looked_ns
                made_ns[name, stamp_ns] = self._made_ns.get((name, stamp_ns), guess_ns)
        self._made_ns, self._known, self._looked_ns = made_ns, set(stamps), steady_ns
        return {name: now_ns - (steady_ns - each) for (name, _), each in made_ns.items()}
