"""The ring buffer of the packets that a server has released, in a temporary file."""

import tempfile
import threading
from bisect import bisect_right
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pillan.formats.miniseed import RECORD_BYTES
from pillan.model.spans import Span
from pillan.seedlink.packer import Packet
from pillan.seedlink.protocol import SEQUENCE_MODULUS

FOREVER_NS = 2**63 - 1

_FIRST_NUMBER = 1  # ObsPy hides a station whose numbers are both 0
_ENTRY = np.dtype(
    [
        ("released_ns", "i8"),  # the end time, raised where needed so that it never falls
        ("start_ns", "i8"),
        ("end_ns", "i8"),
        ("channel", "i4"),
        ("record", f"V{RECORD_BYTES}"),
    ]
)


class RingState(NamedTuple):
    numbers: range
    """The numbers of the packets held. They do not wrap."""
    clock_ns: int
    """Every packet that ends by this time has been added."""
    settled_ns: int
    """Every sample before this time has been added."""


class Ring:
    """One thread adds packets and any may read them. Past `capacity` the oldest are dropped."""

    def __init__(self, channels: Sequence[str], capacity: int) -> None:
        self.channels = list(channels)
        self.state = RingState(range(_FIRST_NUMBER, _FIRST_NUMBER), -FOREVER_NS, -FOREVER_NS)
        self._index_of = {channel: index for index, channel in enumerate(channels)}
        self._capacity = capacity
        self._spans: dict[str, Span] = {}
        self._released_ns = -FOREVER_NS
        self._lock = threading.RLock()
        self._file = tempfile.TemporaryFile(prefix="pillan-ring-")  # noqa: SIM115

    def close(self) -> None:
        self._file.close()

    def add(self, packets: Sequence[Packet], clock_ns: int, settled_ns: int) -> None:
        with self._lock:
            stop = self.state.numbers.stop
            for end_ns, start_ns, channel, record in packets:
                self._released_ns = max(self._released_ns, end_ns)
                entry = (self._released_ns, start_ns, end_ns, self._index_of[channel], record)
                self._seek(stop)
                self._file.write(np.array(entry, _ENTRY).tobytes())
                known = self._spans.get(channel, (start_ns, end_ns))
                self._spans[channel] = Span(min(known[0], start_ns), max(known[1], end_ns))
                stop += 1
            self._file.flush()
            numbers = range(max(_FIRST_NUMBER, stop - self._capacity), stop)
            self.state = RingState(numbers, clock_ns, settled_ns)

    def read(self, number: int, at_most: int) -> tuple[int, NDArray[Any]]:
        """Return entries from `number` on, or from the oldest held, and the first one's number."""
        with self._lock:
            numbers = self.state.numbers
            number = max(number, numbers.start)
            count = max(0, min(at_most, numbers.stop - number))
            self._seek(number)  # where the file wraps, the read comes back short
            return number, np.frombuffer(self._file.read(count * _ENTRY.itemsize), _ENTRY)

    def number_after(self, time_ns: int) -> int:
        """Return a number below which no packet ends after `time_ns`."""
        with self._lock:
            numbers = self.state.numbers
            return numbers.start + bisect_right(
                numbers, time_ns, key=lambda number: int(self.read(number, 1)[1]["released_ns"][0])
            )

    def number_of(self, sequence: int) -> int | None:
        """Return the latest packet, or the next one, that has this 24-bit sequence number."""
        numbers = self.state.numbers
        number = numbers.stop - (numbers.stop - sequence) % SEQUENCE_MODULUS
        return number if number >= numbers.start else None

    def spans(self) -> dict[str, Span]:
        """Return the time covered by each channel that has had a packet."""
        with self._lock:
            first, oldest = self.read(_FIRST_NUMBER, 1)
            floor_ns = int(oldest["start_ns"][0]) if first > _FIRST_NUMBER else -FOREVER_NS
            return {
                channel: Span(min(max(start_ns, floor_ns), end_ns), end_ns)
                for channel, (start_ns, end_ns) in self._spans.items()
            }

    def _seek(self, number: int) -> None:
        self._file.seek((number - _FIRST_NUMBER) % self._capacity * _ENTRY.itemsize)
