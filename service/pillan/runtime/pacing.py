"""How the detectors in one process share its processor."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# A step costs nearly the same for one second of data as for four, so a crowd looks less often.
_SHORTEST_POLL_S, _LONGEST_POLL_S = 0.25, 4.0
_POLLS_PER_S = 12
_LONGEST_PAUSE_S = _LONGEST_START_S = 10.0


class Pacing:
    def __init__(self) -> None:
        self._lag_probes: list[Callable[[], bool]] = []
        self._turns = threading.Condition()
        self._turn_began_s: float | None = None
        self._waiting = 0

    @property
    def poll_s(self) -> float:
        """How long a detector pauses between two looks at the archive."""
        return min(max(len(self._lag_probes) / _POLLS_PER_S, _SHORTEST_POLL_S), _LONGEST_POLL_S)

    def pause_s(self, worked_s: float) -> float:
        """Return the pause after a look that took `worked_s` by the wall clock.

        When the processor is short, looks take long. Fewer and longer steps then cost less, and
        leave room for ingest and the rules.
        """
        others = len(self._lag_probes) - 1
        return max(self.poll_s, min(worked_s * others / 2, _LONGEST_PAUSE_S))

    def is_behind(self) -> bool:
        """Tell whether any detector has minutes of data waiting, or has yet to start."""
        return self._waiting > 0 or any(probe() for probe in self._lag_probes.copy())

    @contextmanager
    def following(self, is_behind: Callable[[], bool]) -> Iterator[None]:
        self._lag_probes.append(is_behind)
        try:
            yield
        finally:
            self._lag_probes.remove(is_behind)

    @contextmanager
    def turn_to_start(self, stop: threading.Event, on_wait: Callable[[], None]) -> Iterator[None]:
        """Let detectors start one by one, unless one takes very long.

        A start reads up to two hours of data. All at once they would need many times the memory,
        and none would be ready before the last.
        """
        with self._turns:
            self._waiting += 1
            while self._is_taken() and not stop.is_set():
                self._turns.wait(0.5)
                on_wait()
            self._waiting -= 1
            began_s = time.monotonic()
            if not stop.is_set():
                self._turn_began_s = began_s
        try:
            yield
        finally:
            with self._turns:
                if self._turn_began_s == began_s:
                    self._turn_began_s = None
                    self._turns.notify()

    def _is_taken(self) -> bool:
        began_s = self._turn_began_s
        return began_s is not None and time.monotonic() - began_s < _LONGEST_START_S
