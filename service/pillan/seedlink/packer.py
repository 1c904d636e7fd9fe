"""Turns a source into full 512-byte records, in the order in which dataloggers would send them."""

import heapq
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pillan.formats.miniseed import encode, read_header
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import SECOND_NS
from pillan.seedlink.replay_source import ReplaySource

SPAN_NS = 10 * SECOND_NS

_JOIN_TOLERANCE_NS = 1000  # the resolution of a record's stamp


class Packet(NamedTuple):
    end_ns: int
    start_ns: int
    channel: str
    record: bytes


class Packer:
    """Reads a source span by span, with `shift_ns` added to all times that go in or out."""

    def __init__(self, source: ReplaySource, shift_ns: int = 0) -> None:
        self._source = source
        self._shift_ns = shift_ns
        self._read_to_ns = source.start_ns + shift_ns
        self._end_ns = None if source.end_ns is None else source.end_ns + shift_ns
        self._unfilled: dict[str, Segment] = {}
        self._waiting: list[Packet] = []

    @property
    def exhausted(self) -> bool:
        return self._read_all() and not self._waiting

    @property
    def settled_ns(self) -> int:
        """Every sample before this time has been given out."""
        held: list[Segment | Packet] = [*self._unfilled.values(), *self._waiting]
        return min([self._read_to_ns, *(item.start_ns for item in held)])

    def until(self, time_ns: int) -> list[Packet]:
        """Return the packets, not given before, that end by `time_ns`."""
        # One span of lookahead shows whether a gap closes a record that is not yet full.
        while self._read_to_ns <= time_ns + SPAN_NS and not self._read_all():
            self._read_span()
        due = []
        while self._waiting and self._waiting[0].end_ns <= time_ns:
            due.append(heapq.heappop(self._waiting))
        return due

    def _read_all(self) -> bool:
        return self._end_ns is not None and self._read_to_ns >= self._end_ns

    def _read_span(self) -> None:
        start_ns, end_ns = self._read_to_ns, self._read_to_ns + SPAN_NS
        if self._end_ns is not None:
            end_ns = min(end_ns, self._end_ns)
        segments = self._source.segments(Span(start_ns - self._shift_ns, end_ns - self._shift_ns))
        for segment in sorted(segments, key=lambda segment: segment.start_ns):
            if len(segment.samples):
                self._add(replace(segment, start_ns=segment.start_ns + self._shift_ns))
        self._read_to_ns = end_ns
        for channel, rest in list(self._unfilled.items()):
            if self._read_all() or rest.time_ns(len(rest.samples) + 1) < end_ns:
                self._queue(_pack(self._unfilled.pop(channel)))

    def _add(self, segment: Segment) -> None:
        rest = self._unfilled.get(segment.channel)
        if rest is not None and _continues(rest, segment):
            segment = replace(rest, samples=np.concatenate([rest.samples, segment.samples]))
        elif rest is not None:
            self._queue(_pack(rest))
        *full, last = _pack(segment)
        self._queue(full)
        first_unsent = segment.index_at(last.start_ns)
        self._unfilled[segment.channel] = segment.part(first_unsent, len(segment.samples))

    def _queue(self, packets: list[Packet]) -> None:
        for packet in packets:
            heapq.heappush(self._waiting, packet)


def _continues(earlier: Segment, later: Segment) -> bool:
    step_ns = later.start_ns - earlier.end_ns
    return earlier.rate_hz == later.rate_hz and abs(step_ns) <= _JOIN_TOLERANCE_NS


def _pack(segment: Segment) -> list[Packet]:
    return [
        Packet(header.end_ns, header.start_ns, segment.channel, record)
        for record in encode(segment)
        if (header := read_header(record))
    ]
