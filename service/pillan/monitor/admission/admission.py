"""One feed's packets: true ones into the archive, and mis-dated ones aside."""

import threading
from collections.abc import Callable, Mapping, Sequence

import structlog

from pillan.model.clock import Clock
from pillan.model.health import CLOCK_TOLERANCE_NS, ClockFault
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS
from pillan.monitor.admission.feed_time import FeedTime, Front
from pillan.monitor.admission.findings import Findings
from pillan.monitor.admission.review import Review, Verdict
from pillan.monitor.admission.suspect import NEAR_NS, SEAM_NS, Packet, Suspect
from pillan.settings.project import Volcano
from pillan.store.archive import Archive
from pillan.store.feed_status import Arrival

# Each eviction writes a day's file anew, so it clears the way for the next packets too.
_CLEARED_NS = 10 * MINUTE_NS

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
        self._suspects: dict[str, Suspect] = {}
        self._findings, self._note_arrival = Findings(), on_arrival
        self._lock = threading.Lock()

    def recall(self, arrivals: Mapping[str, Arrival], ongoing: Sequence[ClockFault]) -> None:
        """Take up what earlier runs reported."""
        with self._lock:
            self._time.recall(arrivals)
            for fault in ongoing:
                self._suspects.setdefault(fault.channel, Suspect.of(fault, self._clock.steady_ns()))

    def note_disconnection(self) -> None:
        """The next connection may be to a replay of another time."""
        with self._lock:
            for front in self._time.fronts.values():
                front.is_connected = False

    def offer(self, segment: Segment, raw: bytes | None = None) -> None:
        with self._lock:
            self._offer(Packet(segment, raw, self._clock.steady_ns()))

    def review(self) -> Findings:
        """Settle the doubts that time has settled, and hand over all that has been found."""
        with self._lock:
            self._review()
            findings, self._findings = self._findings, Findings()
        return findings

    def _offer(self, packet: Packet) -> None:
        segment, time = packet.segment, self._time
        front, suspect = time.fronts.get(segment.channel), self._suspects.get(segment.channel)
        collides = self._archive.contradicts(segment)
        if suspect and suspect.is_ended_by(segment) and not time.is_far_ahead(segment.end_ns):
            self._admit(packet, collides)
        elif suspect and self._belongs_to(suspect, segment, collides):
            self._hold(suspect, packet)
            if collides and suspect.offset_ns < 0:
                self._convict(suspect)
        elif self._was_refused(segment, front, suspect):
            pass  # the server sends it again after a reconnection
        elif time.is_ahead(segment):
            self._suspect(packet, is_wrong=not time.may_leap_to(segment.end_ns))
        elif front is None:
            if time.is_too_old(segment) or (collides and not time.is_at_wall(segment.end_ns)):
                self._suspect(packet, is_wrong=True)
            else:
                self._admit(packet, collides)
        elif segment.end_ns < front.end_ns - CLOCK_TOLERANCE_NS:
            self._offer_earlier(packet, front, collides)
        elif front.jump and time.has_overrun(front.jump, segment.end_ns):
            self._suspect(packet, is_wrong=True, offset_ns=self._undo_jump(segment.channel, front))
        elif collides and segment.end_ns <= front.end_ns + SEAM_NS:
            self._archive.set_aside(segment, packet.raw)  # too small a step to tell which is true
        else:
            self._admit(packet, collides)

    def _review(self) -> None:
        suspects = list(self._suspects.values())
        review = Review(self._time, suspects, self._volcanoes, self._clock.steady_ns())
        for suspect, verdict in [(each, review.verdict_on(each)) for each in suspects]:
            if verdict is Verdict.TRUE:
                self._acquit(suspect)
            elif verdict is Verdict.WRONG:
                self._convict(suspect)
            elif verdict is Verdict.NEEDED:
                suspect.offset_ns = review.likely_offset_ns(suspect)
                self._redate(suspect)
            elif verdict is Verdict.OVER:
                _log.info("its time stamps are sound again", channel=suspect.channel)
                del self._suspects[suspect.channel]

    def _belongs_to(self, suspect: Suspect, segment: Segment, collides: bool) -> bool:
        front = self._time.fronts.get(segment.channel)
        if collides and front and segment.start_ns < front.end_ns - SEAM_NS:
            return suspect.is_continued_by(segment) or (
                suspect.is_wrong and suspect.explains(segment, self._time.present_ns())
            )
        # A clock that is behind looks like a late station once it has passed the archive's end.
        follows = front and abs(segment.start_ns - front.end_ns) <= SEAM_NS
        is_behind = suspect.is_ongoing and suspect.is_wrong and suspect.offset_ns < 0
        is_within = (
            suspect.is_leap and segment.start_ns >= suspect.span.start_ns + suspect.offset_ns
        )
        goes_on = (
            (is_within and segment.start_ns < suspect.next_ns)
            or suspect.is_continued_by(segment)
            or (
                is_behind and not follows and self._time.is_present(suspect.redated(segment).end_ns)
            )
        )
        is_repeat = goes_on and not collides and self._has_samples(segment, 0, 0)
        return goes_on and not is_repeat

    def _was_refused(self, segment: Segment, front: Front | None, suspect: Suspect | None) -> bool:
        if suspect and suspect.is_ongoing:
            may_be = suspect.is_wrong
        else:
            may_be = front is not None and abs(segment.start_ns - front.end_ns) > SEAM_NS
        return may_be and self._archive.has_set_aside(segment)

    def _has_samples(self, segment: Segment, before_ns: int, after_ns: int) -> bool:
        near = Span(segment.start_ns - before_ns, segment.end_ns + after_ns)
        return bool(self._archive.spans(segment.channel, near))

    def _offer_earlier(self, packet: Packet, front: Front, collides: bool) -> None:
        """It comes again, fills a gap, ends a leap, or is from a clock that has fallen behind."""
        segment, time, jump = packet.segment, self._time, front.jump
        is_new_run = collides or not self._has_samples(segment, SEAM_NS, SEAM_NS)
        step_ns = front.end_ns - segment.start_ns
        if is_new_run and jump and abs(step_ns - (jump.to_ns - jump.from_ns)) <= SEAM_NS:
            leapt = Span(jump.from_ns, segment.start_ns)
            offset_ns = self._undo_jump(segment.channel, front)
            self._findings.tell(ClockFault(segment.channel, leapt, offset_ns))
            self._admit(packet, collides)
        elif collides:
            self._suspect(packet, is_wrong=True)
        elif time.is_watched(front) and not self._has_samples(segment, NEAR_NS, 0):
            self._suspect(packet, is_wrong=time.is_too_old(segment))
        else:
            self._admit(packet, collides)

    def _admit(self, packet: Packet, collides: bool) -> None:
        segment, front = packet.segment, self._time.fronts.get(packet.segment.channel)
        if collides:
            self._findings.evict(
                self._archive, segment.channel, Span(segment.start_ns, segment.end_ns + _CLEARED_NS)
            )
        self._archive.add(segment, packet.raw)
        if front is None or segment.end_ns > front.end_ns:
            suspect = self._suspects.get(segment.channel)
            if suspect and suspect.is_ongoing and not suspect.may_follow(segment):
                self._end(suspect, segment.start_ns - front.end_ns if front else 0)
            self._time.advance(segment)
        self._note_arrival(segment.channel, segment.end_ns)

    def _end(self, suspect: Suspect, hole_ns: int) -> None:
        """True samples go on, after a hole. Earlier ones were late, unless they fit in it."""
        if suspect.is_wrong or suspect.offset_ns > 0 or suspect.fits_in(hole_ns):
            suspect.is_ongoing = False
            suspect.held.clear()
            self._convict(suspect)
        else:
            for packet in suspect.held:
                self._archive.add(packet.segment, packet.raw)
            del self._suspects[suspect.channel]

    def _suspect(self, packet: Packet, *, is_wrong: bool, offset_ns: int | None = None) -> None:
        segment, present_ns = packet.segment, self._time.present_ns()
        suspect, front = self._suspects.get(segment.channel), self._time.fronts.get(segment.channel)
        is_onward = suspect and suspect.is_leap and segment.start_ns > suspect.next_ns
        if suspect and (suspect.explains(segment, present_ns) or (is_onward and not is_wrong)):
            self._hold(suspect, packet)
            return
        # If no sample was lost, this one follows the last.
        start_ns = front.end_ns if front else present_ns - (segment.end_ns - segment.start_ns)
        if suspect and suspect.is_ongoing:
            if suspect.is_wrong:
                start_ns = max(start_ns, suspect.span.end_ns)
            self._end(suspect, 0)
        if offset_ns is None:
            offset_ns = segment.start_ns - start_ns
            if front and not (front.is_connected or suspect):  # an earlier run may have begun it
                offset_ns -= self._archive.set_aside_before(segment)
        span, seen_ns = Span(start_ns, start_ns), packet.seen_ns
        suspect = Suspect(segment.channel, span, offset_ns, seen_ns, seen_ns, segment.start_ns)
        self._hold(suspect, packet)
        if is_wrong:
            self._convict(suspect)

    def _hold(self, suspect: Suspect, packet: Packet) -> None:
        self._archive.set_aside(packet.segment, packet.raw)
        self._suspects[suspect.channel] = suspect
        suspect.extend(packet)
        is_plausible = self._time.is_present(packet.segment.end_ns)
        since_ns = suspect.plausible_since_ns or packet.seen_ns
        suspect.plausible_since_ns = since_ns if is_plausible else None
        front = self._time.fronts.get(suspect.channel)
        self._note_arrival(suspect.channel, front.end_ns if front else suspect.span.start_ns)
        if suspect.is_redated:
            self._redate(suspect)
        elif suspect.is_wrong:
            self._convict(suspect)

    def _convict(self, suspect: Suspect) -> None:
        self._findings.tell(suspect.fault, is_news=not suspect.is_wrong)
        suspect.is_wrong = True
        while suspect.held and suspect.held[0].seen_ns < suspect.seen_ns - 2 * MINUTE_NS:
            suspect.held.popleft()

    def _acquit(self, suspect: Suspect) -> None:
        fronts, since_ns = self._time.fronts, suspect.plausible_since_ns
        if suspect.is_wrong:
            fronts.pop(suspect.channel, None)  # its earlier samples were the mis-dated ones
            self._findings.tell(suspect.fault._replace(is_ongoing=False), is_news=False)
        suspect.is_ongoing = False
        try:
            for packet in suspect.held:
                if not suspect.is_wrong or packet.seen_ns >= (since_ns or 0):
                    self._admit(packet, self._archive.contradicts(packet.segment))
        finally:
            suspect.is_ongoing = True  # a full disk leaves it for the next review
        del self._suspects[suspect.channel]

    def _redate(self, suspect: Suspect) -> None:
        if not suspect.is_redated:
            _log.warning(
                "too few clocks are sound, so its samples are archived at their likely times",
                channel=suspect.channel,
            )
        suspect.is_redated = True
        while suspect.held:
            segment = suspect.redated(suspect.held[0].segment)
            if not self._time.is_far_ahead(segment.end_ns):
                self._archive.add(segment)
                self._note_arrival(segment.channel, segment.end_ns)
            suspect.held.popleft()
        self._findings.tell(suspect.fault, is_news=False)

    def _undo_jump(self, channel: str, front: Front) -> int:
        """Take the samples since the channel's last jump out of the archive. Returns its size."""
        assert front.jump
        from_ns, to_ns, *_ = front.jump
        self._findings.evict(self._archive, channel, Span(to_ns, front.end_ns))
        front.end_ns, front.jump = from_ns, None
        return to_ns - from_ns
