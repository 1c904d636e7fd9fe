"""The packets that are kept out of the archive, by channel, until their dates are settled."""

from collections.abc import Callable, Iterable

import structlog

from pillan.model.health import ClockFault
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS
from pillan.runtime.admission.feed_time import FeedTime
from pillan.runtime.admission.findings import ClockFindings
from pillan.runtime.admission.suspect import JOIN_NS, HeldPacket, SuspectRun
from pillan.store.archive import Archive

HELD_NS = 2 * MINUTE_NS
"""Long enough for any decision to come. Older packets of a wrong clock are only on disk."""

_log = structlog.get_logger(__name__)


class Quarantine:
    def __init__(
        self, archive: Archive, time: FeedTime, on_arrival: Callable[[str, int], None]
    ) -> None:
        self._archive, self._time, self._on_arrival = archive, time, on_arrival
        self.suspects: dict[str, SuspectRun] = {}
        self.findings = ClockFindings()
        self.evicted_spans: dict[str, Span] = {}
        """By channel, the span from which mis-dated samples were last evicted."""

    def restore(self, fault: ClockFault, now_ns: int) -> None:
        self.suspects.setdefault(fault.channel, SuspectRun.of(fault, now_ns))

    def is_repeat(self, segment: Segment) -> bool:
        """Tell whether it was set aside before, and the server is only sending it again."""
        front, suspect = self._time.fronts.get(segment.channel), self.suspects.get(segment.channel)
        if suspect and suspect.is_ongoing:
            may_be = suspect.is_wrong
        else:
            may_be = front is not None and not front.is_followed_by(segment)
        return may_be and self._archive.has_set_aside(segment)

    def is_part_of_run(self, segment: Segment, collides: bool) -> bool:
        """Tell whether it goes on with its channel's suspect run."""
        time, front = self._time, self._time.fronts.get(segment.channel)
        if (suspect := self.suspects.get(segment.channel)) is None:
            return False
        if collides and front and segment.start_ns < front.end_ns - JOIN_NS:
            is_explained = suspect.is_wrong and suspect.explains(segment, time.present_ns())
            return is_explained or suspect.is_continued_by(segment)
        # A clock that is behind looks like a late station once it has passed the archive's end.
        is_still_behind = (
            suspect.is_behind
            and not (front and front.is_followed_by(segment))
            and time.is_present(suspect.redated(segment).end_ns)
        )
        if not (is_still_behind or suspect.is_continued_by(segment)):
            return False
        middle_ns = (segment.start_ns + segment.end_ns) // 2
        return collides or not self._archive.spans(segment.channel, Span(middle_ns, middle_ns + 1))

    def open(self, packet: HeldPacket, *, is_wrong: bool, offset_ns: int | None = None) -> None:
        """Begin a run, unless the channel has one that it fits."""
        segment, present_ns = packet.segment, self._time.present_ns()
        suspect, front = self.suspects.get(segment.channel), self._time.fronts.get(segment.channel)
        is_onward = suspect and suspect.may_follow_gap and segment.start_ns > suspect.next_ns
        if suspect and (suspect.explains(segment, present_ns) or (is_onward and not is_wrong)):
            self.hold(suspect, packet)
            return
        # If no sample was lost, this one follows the last.
        start_ns = front.end_ns if front else present_ns - (segment.end_ns - segment.start_ns)
        if suspect and (suspect.is_ongoing or suspect.may_follow_gap):
            start_ns = max(start_ns, suspect.span.end_ns) if suspect.is_wrong else start_ns
            self.close(suspect)
        is_resumed = front and not (suspect or front.is_connected)  # it may predate a restart
        earlier_ns = self._archive.set_aside_before(segment) if is_resumed else 0
        if offset_ns is None:
            offset_ns = segment.start_ns - start_ns - earlier_ns
        span, seen_ns = Span(start_ns, start_ns), packet.seen_ns
        suspect = SuspectRun(segment.channel, span, offset_ns, seen_ns, seen_ns, segment.start_ns)
        suspect.may_be_late = offset_ns < 0
        self.hold(suspect, packet, is_wrong=is_wrong)

    def hold(self, suspect: SuspectRun, packet: HeldPacket, *, is_wrong: bool = False) -> None:
        self._archive.set_aside(packet.segment, packet.raw)
        self.suspects[suspect.channel] = suspect
        suspect.may_be_late = suspect.may_be_late and not self._archive.contradicts(packet.segment)
        suspect.extend(packet, is_plausible=self._time.is_present(packet.segment.end_ns))
        front = self._time.fronts.get(suspect.channel)
        self._on_arrival(suspect.channel, front.end_ns if front else suspect.span.start_ns)
        while suspect.held[0].seen_ns < suspect.seen_ns - HELD_NS:
            # A long backlog cannot wait in memory, and its dates harm no other samples.
            if suspect.may_be_late and suspect.is_backlog and self._time.keeps_wall_time():
                self._archive.add(suspect.held[0].segment, suspect.held[0].raw)
            suspect.held.popleft()
        if suspect.is_redated:
            self.redate(suspect, [packet])
        elif is_wrong or suspect.is_wrong:
            self.confirm(suspect)

    def close(self, suspect: SuspectRun, hole_ns: int = 0) -> None:
        """Settle a run that has ended. `hole_ns` is what the channel's true samples lack."""
        if suspect.may_follow_gap:
            collisions = (self._archive.contradicts(each.segment) for each in suspect.held)
            is_wrong = not self._time.is_reached(suspect.next_ns) or any(collisions)
        else:
            is_wrong = suspect.is_wrong or suspect.fits_in(hole_ns)
        if is_wrong:
            suspect.is_ongoing = False
            suspect.held.clear()
            self.confirm(suspect)
        else:
            self.accept_as_late(suspect)

    def accept_as_late(self, suspect: SuspectRun) -> None:
        for packet in suspect.held:
            self._archive.add(packet.segment, packet.raw)
        if suspect.is_wrong:
            self.findings.report(suspect.fault._replace(is_ongoing=False))
        del self.suspects[suspect.channel]

    def confirm(self, suspect: SuspectRun) -> None:
        self.findings.report(suspect.fault, is_news=not suspect.is_wrong)
        suspect.is_wrong = True

    def redate(self, suspect: SuspectRun, packets: Iterable[HeldPacket]) -> None:
        """Archive `packets`, and the run's later ones, at their likely times."""
        if not suspect.is_redated:
            message = "too few clocks are sound, so its samples are archived at their likely times"
            _log.warning(message, channel=suspect.channel)
        self.evicted_spans.pop(suspect.channel, None)  # true samples may evict these too
        for segment in (suspect.redated(each.segment) for each in packets):
            if not self._time.is_impossible(segment.end_ns):
                self._archive.add(segment)
                self._on_arrival(segment.channel, segment.end_ns)
        suspect.is_redated = True
        self.findings.report(suspect.fault)
