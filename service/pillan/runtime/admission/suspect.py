"""A channel's run of packets whose dates are in doubt, or known to be wrong."""

from collections import deque
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from pillan.model.health import CLOCK_TOLERANCE_NS, ClockFault
from pillan.model.segment import Segment
from pillan.model.spans import Span, merge
from pillan.model.time import MINUTE_NS, SECOND_NS

JOIN_NS = SECOND_NS
"""Samples join if one run starts this close to the end of the other."""
NEAR_NS = 5 * MINUTE_NS
"""A packet this soon after archived samples is late, and needs no proof of that."""
PACE_NS = 30 * SECOND_NS
"""Packets that keep a logger's pace for this long are no backlog."""
# Dates that gain more than this on the steady clock are a backlog's, not a change of latency.
_GAIN_NS = 5 * SECOND_NS


class HeldPacket(NamedTuple):
    segment: Segment
    raw: bytes | None
    seen_ns: int
    """By the steady clock."""


@dataclass
class SuspectRun:
    channel: str
    span: Span
    """When its samples were recorded, if `offset_ns` is right."""
    offset_ns: int
    since_ns: int
    """By the steady clock, as are `seen_ns` and `plausible_since_ns`."""
    seen_ns: int
    next_ns: int
    """The date that its next packet should have."""
    is_wrong: bool = False
    is_ongoing: bool = True
    """Whether no true packet has come since its last."""
    is_redated: bool = False
    may_be_late: bool = False
    """Whether it is dated in the past, at times for which the archive has no other samples."""
    plausible_since_ns: int | None = None
    """Since when its own dates have been those of the present."""
    paced_from: HeldPacket | None = None
    """The packet since which its samples have come no faster than a logger records them."""
    held: deque[HeldPacket] = field(default_factory=deque)
    """The packets that may yet enter the archive. They have all been set aside too."""

    @classmethod
    def of(cls, fault: ClockFault, now_ns: int) -> Self:
        channel, span, offset_ns, _, is_redated = fault
        next_ns = span.end_ns + offset_ns
        return cls(channel, span, offset_ns, now_ns, now_ns, next_ns, True, is_redated=is_redated)

    @property
    def fault(self) -> ClockFault:
        return ClockFault(self.channel, self.span, self.offset_ns, self.is_ongoing, self.is_redated)

    @property
    def may_follow_gap(self) -> bool:
        """Whether it may only be the first data after a gap."""
        return self.offset_ns > 0 and not self.is_wrong

    @property
    def is_behind(self) -> bool:
        return self.is_ongoing and self.is_wrong and self.offset_ns < 0

    @property
    def paced_ns(self) -> int:
        return self.seen_ns - self.paced_from.seen_ns if self.paced_from else 0

    @property
    def is_backlog(self) -> bool:
        """Whether it has come faster than it was recorded, and has yet to slow to that pace."""
        gain_ns = self.span.duration_ns - (self.seen_ns - self.since_ns)
        return gain_ns > CLOCK_TOLERANCE_NS and self.paced_ns < PACE_NS

    def is_continued_by(self, segment: Segment) -> bool:
        first_ns = self.next_ns - CLOCK_TOLERANCE_NS
        if self.may_follow_gap:  # its own packets may come late
            first_ns = min(first_ns, self.span.start_ns + self.offset_ns - CLOCK_TOLERANCE_NS)
        return self.is_ongoing and first_ns <= segment.start_ns <= self.next_ns + CLOCK_TOLERANCE_NS

    def is_ended_by(self, segment: Segment) -> bool:
        """Tell whether `segment` has the next samples, dated without the offset."""
        joins = abs(segment.start_ns - self.span.end_ns) <= JOIN_NS
        return self.is_ongoing and joins and (self.is_wrong or self._is_unbroken)

    @property
    def _is_unbroken(self) -> bool:
        """Whether it is several packets with no hole. One late packet may join by chance."""
        held = merge((Span(e.segment.start_ns, e.segment.end_ns) for e in self.held), JOIN_NS)
        return len(self.held) > 1 and len(held) == 1

    def fits_in(self, hole_ns: int) -> bool:
        """Tell whether its samples are those that the true ones lack."""
        is_evidence = self._is_unbroken or self.offset_ns < -NEAR_NS
        return is_evidence and hole_ns > max(self.span.duration_ns - JOIN_NS, JOIN_NS)

    def explains(self, segment: Segment, present_ns: int) -> bool:
        """Tell whether its offset gives `segment` a time between its start and the present."""
        first_ns, last_ns = self.span.start_ns, max(present_ns, self.span.end_ns)
        time_ns = segment.start_ns - self.offset_ns
        return first_ns - CLOCK_TOLERANCE_NS <= time_ns <= last_ns + CLOCK_TOLERANCE_NS

    def extend(self, packet: HeldPacket, *, is_plausible: bool) -> None:
        end_ns, self.seen_ns, self.is_ongoing = packet.segment.end_ns, packet.seen_ns, True
        self.next_ns = max(self.next_ns, end_ns) if self.may_follow_gap else end_ns
        self.span = Span(self.span.start_ns, max(self.span.end_ns, self.next_ns - self.offset_ns))
        self.held.append(packet)
        first = self.paced_from
        if not first or self.next_ns - first.segment.end_ns > self.paced_ns + _GAIN_NS:
            self.paced_from = packet
        since_ns = self.plausible_since_ns or packet.seen_ns
        self.plausible_since_ns = since_ns if is_plausible else None

    def redated(self, segment: Segment) -> Segment:
        return replace(segment, start_ns=segment.start_ns - self.offset_ns)
