"""Telling a thread that is stuck from one that is slow, or waits for good reason."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType

# These only do the waiting: the frame that called them says what for.
_WAITING_TOOLS = ("threading", "queue", "selectors", "contextlib", "pathlib")
# Another worker would wait as long for the database, the compiler, an import, its own threads,
# or the end of a pause.
_GOOD_REASONS = (
    *("psycopg", "sqlalchemy", "pillan.store.database", "numba.core", "llvmlite"),
    *("importlib", "_frozen_importlib", "concurrent.futures", f"{__name__}.Stop.wait"),
)


class Stop(threading.Event):
    """A request to stop. A thread that waits for it is pausing, and is not blocked."""

    def wait(self, timeout: float | None = None) -> bool:
        return super().wait(timeout)  # `Watchdog.look` knows a pause by this frame


@dataclass
class _Activity:
    clock: int | None
    """The thread's processor clock, unless it may block."""
    has_steps: bool
    cpu_ns: int = -1
    blocked_s: float = 0.0
    since_step_s: float = 0.0


class Watchdog:
    """Watches the threads that work on one assignment.

    A blocked thread uses no processor time at all, however loaded the machine is.
    """

    def __init__(self) -> None:
        self._activities: dict[int, _Activity] = {}

    @contextmanager
    def working(self, *, may_block: bool = False, has_steps: bool = True) -> Iterator[None]:
        """Watch the calling thread. With `has_steps`, it should end or call `step` now and then."""
        ident, clock_of = threading.get_ident(), getattr(time, "pthread_getcpuclockid", None)
        clock = clock_of(ident) if clock_of and not may_block else None
        self._activities[ident] = _Activity(clock, has_steps)
        try:
            yield
        finally:
            del self._activities[ident]

    def step(self) -> None:
        if activity := self._activities.get(threading.get_ident()):
            activity.since_step_s = 0.0

    def look(self, elapsed_s: float, blocked_s: float, busy_s: float) -> str | None:
        """Say how a thread is stuck, if one is past a limit, `elapsed_s` after the last look."""
        for ident, activity in self._activities.copy().items():
            activity.since_step_s += elapsed_s * activity.has_steps
            activity.blocked_s = 0.0 if _has_run(activity) else activity.blocked_s + elapsed_s
            is_blocked, is_busy = activity.blocked_s >= blocked_s, activity.since_step_s >= busy_s
            if (is_blocked or is_busy) and (frame := _cause(ident)):
                module = frame.f_globals.get("__name__", "")
                place = f"{module}.{frame.f_code.co_qualname}, line {frame.f_lineno}"
                if is_busy:
                    return f"no step has ended for {activity.since_step_s:.0f} s, in {place}"
                if not place.startswith(_GOOD_REASONS):
                    return f"a thread has been blocked for {activity.blocked_s:.0f} s, in {place}"
        return None


def _has_run(activity: _Activity) -> bool:
    if activity.clock is None:
        return True
    try:
        before_ns, activity.cpu_ns = activity.cpu_ns, time.clock_gettime_ns(activity.clock)
    except OSError:  # it has just ended
        return True
    return activity.cpu_ns != before_ns


def _cause(ident: int) -> FrameType | None:
    frame = sys._current_frames().get(ident)
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith(_WAITING_TOOLS):
        frame = frame.f_back
    return frame
