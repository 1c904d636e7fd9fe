"""The replay's clock: it releases a source's packets into the ring as they fall due."""

import threading
import time

from pillan.model.spans import Span
from pillan.model.time import SECOND_NS, floor_to
from pillan.seedlink.faults import Faults, Telemetry
from pillan.seedlink.packer import SPAN_NS, Packer
from pillan.seedlink.replay_source import ReplaySource
from pillan.seedlink.ring import FOREVER_NS, Ring

ENDLESS_RING_PACKETS = 2**20

_TICK_S = 0.05


class ReplayClock:
    def __init__(
        self,
        source: ReplaySource,
        speed: float,
        shift_to_now: bool,
        backlog_ns: int,
        faults: Faults,
    ) -> None:
        capacity = ENDLESS_RING_PACKETS if source.end_ns is None else 2**63
        self.ring = Ring(source.channels(), capacity)
        self.created_ns = time.time_ns()
        self.finished = threading.Event()
        self.failure: Exception | None = None
        self._source = source
        self._speed = speed
        self._shift_to_now = shift_to_now
        self._backlog_ns = backlog_ns
        self._telemetry = Telemetry(faults)
        self._shift_ns = 0
        self._began_at_ns: int | None = None  # on the monotonic clock
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="replay-clock", daemon=True)

    def begin(self) -> bool:
        """Start the clock if it stands still, and tell whether this call did."""
        with self._lock:
            if self._began_at_ns is not None:
                return False
            self._shift_ns = self._shift_if_begun_now_ns()
            self._began_at_ns = time.monotonic_ns()
            self._thread.start()
            return True

    def close(self) -> None:
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join()
        self.ring.close()

    def now_ns(self) -> int:
        """Return the clock's reading, in the times that the records carry."""
        origin_ns = self._source.start_ns + self._backlog_ns
        if self._began_at_ns is None:
            return origin_ns + self._shift_if_begun_now_ns()
        elapsed_ns = time.monotonic_ns() - self._began_at_ns
        return origin_ns + self._shift_ns + round(elapsed_ns * self._speed)

    def ends_before(self, time_ns: int) -> bool:
        return self._source.end_ns is not None and self._source.end_ns + self._shift_ns < time_ns

    def spans(self) -> dict[str, Span]:
        """Return what the ring holds of each channel; an empty span for one yet to come."""
        now_ns = self.now_ns()
        if self._source.end_ns is not None and self._began_at_ns is not None:
            now_ns = min(now_ns, self._source.end_ns + self._shift_ns)
        return dict.fromkeys(self.ring.channels, Span(now_ns, now_ns)) | self.ring.spans()

    def _shift_if_begun_now_ns(self) -> int:
        # Whole seconds keep the samples on their grid.
        behind_ns = time.time_ns() - self._source.start_ns - self._backlog_ns
        return floor_to(behind_ns, SECOND_NS) if self._shift_to_now else 0

    def _run(self) -> None:
        try:
            self._play()
        except Exception as error:  # raised again by the server's stop()
            self.failure = error
            self.finished.set()

    def _play(self) -> None:
        packer = Packer(self._source, self._shift_ns)
        played_ns = self._source.start_ns + self._shift_ns
        end_ns = FOREVER_NS if self._source.end_ns is None else self._source.end_ns + self._shift_ns
        while not self._stop.is_set():
            now_ns = self.now_ns()
            played_ns = min(now_ns, played_ns + SPAN_NS)  # a backlog goes in span by span
            arrived = self._telemetry.carry(packer.until(played_ns), played_ns)
            held = self._telemetry.held()
            settled_ns = min([packer.settled_ns, *(packet.start_ns for packet in held)])
            self.ring.add(arrived, played_ns, settled_ns)
            if packer.exhausted and played_ns >= end_ns:
                self.ring.add(held, FOREVER_NS, FOREVER_NS)
                self.finished.set()
                return
            if played_ns == now_ns:
                self._stop.wait(_TICK_S)
