"""Feeding the live service, and reading what it has found."""

import threading

from pillan.simulate.tape import SimulatedReplaySource
from tests.support.simulated import SPAN, VOLCANO


class HeldTape(SimulatedReplaySource):
    """Stops at `held_ns` until it is released, so that a slow test cannot miss its moment.

    Leave its `with` before the server's, which waits for the tape.
    """

    def __init__(self, held_ns):
        super().__init__(VOLCANO, *SPAN)
        self._held_ns, self._released = held_ns, threading.Event()

    def segments(self, span):
        if span.end_ns > self._held_ns:
            self._released.wait()
        return super().segments(span)

    def release(self):
        self._released.set()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.release()


def triggered(pillan, *options):
    """Return the time and class of each event that the trigger found."""
    rows = pillan.rows("events", "--detected-by", "trigger", *options)
    return [(row["time"], row["class"]) for row in rows]


def trigger_times(pillan):
    return [time for time, _ in triggered(pillan)]
