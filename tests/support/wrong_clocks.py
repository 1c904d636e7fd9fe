"""A simulated feed whose stations' clocks go wrong, and a clock that a test can step."""

from dataclasses import dataclass, replace

import numpy as np

from pillan.formats.miniseed import decode, encode
from pillan.model.clock import Clock
from pillan.model.spans import Span, subtract
from pillan.model.time import SECOND_NS, parse_time

NOW_NS = parse_time("2026-05-01T23:57")


class FakeClock:
    def __init__(self, wall_ns=NOW_NS):
        self.wall_ns, self.steady_ns = wall_ns, 10**15
        self.clock = Clock(lambda: self.wall_ns, lambda: self.steady_ns)

    def wait(self, duration_ns):
        self.wall_ns += duration_ns
        self.steady_ns += duration_ns


@dataclass(frozen=True)
class Mishap:
    """Times are seconds from the start of the data."""

    stations: int = 0
    offset_s: int = 0
    from_s: float = 60
    for_s: float = 30
    stall_at_s: float = 0
    stall_s: float = 0
    """Packets wait for this long, and then come at once."""

    def sent(self, pieces, start_ns):
        """Return when each packet arrives, in order, with what it is and how it is dated."""
        wrong, found = sorted({each.channel for each in pieces})[: self.stations], []
        for true in pieces:
            start_s, at_s = ((each - start_ns) / SECOND_NS for each in (true.start_ns, true.end_ns))
            is_wrong = true.channel in wrong and 0 <= start_s - self.from_s < self.for_s
            dated_ns = true.start_ns + is_wrong * self.offset_s * SECOND_NS
            if 0 <= at_s - self.stall_at_s < self.stall_s:
                at_s = self.stall_at_s + self.stall_s
            found.append((at_s, true, replace(true, start_ns=dated_ns) if is_wrong else true))
        return sorted(found, key=lambda each: (each[0], each[1].end_ns))


def in_packets(segments, length_s):
    """Cut each segment at its own phase, as loggers do."""
    for number, each in enumerate(segments):
        size = round(length_s * each.rate_hz)
        edges = [0, *range(size + number * size // len(segments), len(each.samples), size)]
        for first, stop in zip(edges, [*edges[1:], len(each.samples)], strict=True):
            yield each.part(first, stop)


class MisdatingLink:
    """Stands between a replay's tape and its ring, and has the mishap strike the packets."""

    def __init__(self, server, mishap):
        self._mishap, self._waiting, self._start_ns = mishap, [], None
        self._wrong = sorted(server._clock.ring.channels)[: mishap.stations]
        self.true = []
        """The samples that were sent with their true dates."""
        server._clock._telemetry = self

    def held(self):
        return self._waiting

    def carry(self, packets, clock_ns):
        mishap = self._mishap
        for packet in packets:
            self._start_ns = self._start_ns or packet.start_ns
            start_s, segment = (packet.start_ns - self._start_ns) / SECOND_NS, decode(packet.record)
            if packet.channel in self._wrong and 0 <= start_s - mishap.from_s < mishap.for_s:
                dated = replace(segment, start_ns=segment.start_ns + mishap.offset_s * SECOND_NS)
                self._waiting += [packet._replace(record=each) for each in encode(dated)]
            else:
                self._waiting.append(packet)
                self.true.append(segment)
        at_s = (clock_ns - (self._start_ns or clock_ns)) / SECOND_NS
        if 0 <= at_s - mishap.stall_at_s < mishap.stall_s:
            return []
        arrived, self._waiting = self._waiting, []
        return arrived


def holds(archive, segment):
    span = Span(segment.start_ns, segment.end_ns)
    if subtract([span], archive.spans(segment.channel, span)):
        return False
    records = sorted(archive.read(segment.channel, span), key=lambda each: each.start_ns)
    samples = np.concatenate([each.between(*span).samples for each in records])
    return np.array_equal(samples, segment.samples)
