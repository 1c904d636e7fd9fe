"""One feed's packets: true ones into the archive, and mis-dated ones aside."""

import threading
from collections.abc import Callable, Mapping, Sequence

import structlog

from pillan.model.clock import Clock
from pillan.model.health import CLOCK_TOLERANCE_NS, ClockFault
from pillan.model.segment import Segment
from pillan.model.spans import Span, subtract
from pillan.model.time import MINUTE_NS
from pillan.runtime.admission.feed_time import ChannelFront, FeedTime
from pillan.runtime.admission.findings import ClockFindings
from pillan.runtime.admission.quarantine import Quarantine
from pillan.runtime.admission.review import DateDecision, DateReview
from pillan.runtime.admission.suspect import JOIN_NS, NEAR_NS, HeldPacket, SuspectRun
from pillan.settings.project import Volcano
from pillan.store.archive import Archive
from pillan.store.feed_status import LastPacket

# Each eviction writes a day's file anew, so it clears the way for the next packets too.
_EVICTED_AHEAD_NS = 10 * MINUTE_NS

_log = structlog.get_logger(__name__)


class Admission:
    """Call `review` every few seconds, from any thread.

    A packet is on disk, in the archive or aside, when `offer` returns. `on_arrival` is given its
    channel and its end, or for a mis-dated one the end of the channel's archived samples.
    """

    def __init__(
        self,
        archive: Archive,
        volcanoes: Sequence[Volcano],
        clock: Clock,
        on_arrival: Callable[[str, int], None],
    ) -> None:
        self._archive, self._volcanoes, self._clock = archive, volcanoes, clock
        self._time = FeedTime(clock)
        self._quarantine, self._on_arrival = Quarantine(archive, self._time, on_arrival), on_arrival
        self._lock = threading.Lock()

    def restore(self, arrivals: Mapping[str, LastPacket], ongoing: Sequence[ClockFault]) -> None:
        """Take up what earlier runs reported."""
        with self._lock:
            self._time.restore(arrivals)
            for fault in ongoing:
                self._quarantine.restore(fault, self._clock.steady_ns())

    def note_disconnection(self) -> None:
        """The next connection may be to a replay of another time."""
        with self._lock:
            for front in self._time.fronts.values():
                front.is_connected = False

    def offer(self, segment: Segment, raw: bytes | None = None) -> None:
        with self._lock:
            self._offer(HeldPacket(segment, raw, self._clock.steady_ns()))

    def review(self) -> ClockFindings:
        """Decide on the held packets where possible. Returns the findings since the last call."""
        with self._lock:
            self._review()
            findings, self._quarantine.findings = self._quarantine.findings, ClockFindings()
        return findings

    def _offer(self, packet: HeldPacket) -> None:
        segment, time, quarantine = packet.segment, self._time, self._quarantine
        if quarantine.is_repeat(segment):
            return
        front, suspect = time.fronts.get(segment.channel), quarantine.suspects.get(segment.channel)
        if front and not front.is_connected:
            self._skip_unreported(front, segment)
        collides = self._collides(segment)
        if suspect and suspect.is_ended_by(segment) and not time.is_impossible(segment.end_ns):
            self._admit(packet, collides)
        elif suspect and quarantine.is_part_of_run(segment, collides):
            quarantine.hold(suspect, packet, is_wrong=collides and suspect.offset_ns < 0)
        elif time.is_ahead(segment):
            quarantine.open(packet, is_wrong=not time.may_jump_to(segment.end_ns))
        elif front is None:
            if time.is_too_old(segment) or (collides and not time.is_at_wall(segment.end_ns)):
                quarantine.open(packet, is_wrong=True)
            else:
                self._admit(packet, collides)
        elif segment.end_ns < front.end_ns - CLOCK_TOLERANCE_NS:
            self._offer_earlier(packet, front, collides)
        elif front.jump and time.has_overrun(front.jump, segment.end_ns):
            offset_ns = self._undo_jump(segment.channel, front)
            quarantine.open(packet, is_wrong=True, offset_ns=offset_ns)
        elif collides and segment.start_ns < front.end_ns - JOIN_NS:
            # The step back is too small to tell which samples are true, so the first stay.
            self._archive.set_aside(segment, packet.raw)
            self._admit(packet, collides=False)
        else:
            self._admit(packet, collides)

    def _skip_unreported(self, front: ChannelFront, segment: Segment) -> None:
        """A killed run archived more than it reported, so going on from there is no jump."""
        before = Span(segment.start_ns - JOIN_NS, segment.start_ns)
        is_later = segment.start_ns > front.end_ns and not self._time.is_past_wall(segment.end_ns)
        if is_later and self._archive.spans(segment.channel, before):
            front.end_ns = segment.start_ns

    def _offer_earlier(self, packet: HeldPacket, front: ChannelFront, collides: bool) -> None:
        """Route an old packet: a repeat, a gap-fill, or from a clock put right or set back."""
        segment, time, quarantine = packet.segment, self._time, self._quarantine
        touching = Span(segment.start_ns - JOIN_NS, segment.end_ns + JOIN_NS)
        leading = Span(segment.start_ns - NEAR_NS, (segment.start_ns + segment.end_ns) // 2)
        is_new_run = collides or not self._archive.spans(segment.channel, touching)
        if is_new_run and front.is_jump_undone_by(segment) and not time.is_gap_proven(front):
            offset_ns = self._undo_jump(segment.channel, front)
            jumped = Span(front.end_ns, segment.start_ns)
            quarantine.findings.report(ClockFault(segment.channel, jumped, offset_ns), is_news=True)
            self._admit(packet, collides)
        elif collides:
            quarantine.open(packet, is_wrong=True)
        elif time.can_step_back() and not self._archive.spans(segment.channel, leading):
            quarantine.open(packet, is_wrong=time.is_too_old(segment))
        else:
            self._admit(packet, collides)

    def _collides(self, segment: Segment) -> bool:
        """Tell whether other samples have its times. An overlap of a few does not count."""
        front, (start_ns, end_ns) = self._time.fronts.get(segment.channel), _span(segment)
        tear_ns = min(JOIN_NS, (end_ns - start_ns) // 3)
        if front and start_ns < front.end_ns:
            start_ns, end_ns = start_ns + tear_ns, end_ns - tear_ns * (end_ns < front.end_ns)
        return self._archive.contradicts(segment.between(start_ns, end_ns))

    def _admit(self, packet: HeldPacket, collides: bool) -> None:
        segment, front = packet.segment, self._time.fronts.get(packet.segment.channel)
        if collides:
            self._evict_for(packet, front)
        self._archive.add(segment, packet.raw)
        if front is None or segment.end_ns > front.end_ns:
            suspect = self._quarantine.suspects.get(segment.channel)
            if suspect and suspect.may_follow_gap:
                suspect.is_ongoing = False  # this packet may only be late, and the run go on
            elif suspect and suspect.is_ongoing:
                self._quarantine.close(suspect, segment.start_ns - front.end_ns if front else 0)
            self._time.advance(segment)
        self._on_arrival(segment.channel, segment.end_ns)

    def _evict_for(self, packet: HeldPacket, front: ChannelFront | None) -> None:
        """Move aside the samples that have its times. Any that come again are another feed's."""
        segment, evicted_spans = packet.segment, self._quarantine.evicted_spans
        if not subtract([_span(segment)], [evicted_spans.get(segment.channel, Span(0, 0))]):
            self._archive.set_aside(segment, packet.raw)
            return
        start_ns = max(segment.start_ns, front.end_ns) if front else segment.start_ns
        ahead = Span(start_ns, segment.end_ns + _EVICTED_AHEAD_NS)
        self._quarantine.findings.evict(self._archive, segment.channel, ahead)
        evicted_spans[segment.channel] = ahead

    def _undo_jump(self, channel: str, front: ChannelFront) -> int:
        """Take the samples since the channel's last jump out of the archive. Returns its size."""
        assert front.jump
        from_ns, to_ns, *_ = front.jump
        self._quarantine.findings.evict(self._archive, channel, Span(to_ns, front.end_ns))
        front.end_ns, front.jump = from_ns, None
        return to_ns - from_ns

    def _review(self) -> None:
        quarantine = self._quarantine
        suspects = list(quarantine.suspects.values())
        review = DateReview(
            self._time, self._archive, suspects, self._volcanoes, self._clock.steady_ns()
        )
        for suspect, decision in [(each, review.decide(each)) for each in suspects]:
            if decision is DateDecision.TRUE:
                self._release(suspect)
            elif decision is DateDecision.LATE:
                quarantine.accept_as_late(suspect)
            elif decision is DateDecision.WRONG:
                quarantine.confirm(suspect)
            elif decision is DateDecision.REDATE:
                suspect.offset_ns = review.likely_offset_ns(suspect)
                quarantine.redate(suspect, suspect.held)
            elif decision is DateDecision.ENDED and suspect.may_follow_gap:
                quarantine.close(suspect)
            elif decision is DateDecision.ENDED:
                _log.info("its time stamps are sound again", channel=suspect.channel)
                del quarantine.suspects[suspect.channel]

    def _release(self, suspect: SuspectRun) -> None:
        if not suspect.may_follow_gap:
            self._time.fronts.pop(suspect.channel, None)  # that may have been the mis-dated run
        if suspect.is_wrong:
            self._quarantine.findings.report(suspect.fault._replace(is_ongoing=False))
        suspect.is_ongoing = False
        try:
            for packet in suspect.held:
                self._admit(packet, self._collides(packet.segment))
        finally:
            suspect.is_ongoing = True  # a full disk leaves it for the next review
        del self._quarantine.suspects[suspect.channel]


def _span(segment: Segment) -> Span:
    return Span(segment.start_ns, segment.end_ns)
