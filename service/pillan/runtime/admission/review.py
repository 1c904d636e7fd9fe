"""What the passing of time, and the other stations, say of packets whose dates are in doubt."""

from collections.abc import Sequence
from enum import Enum, auto

from pillan.model.channel import is_seismic, station_of
from pillan.model.health import CLOCK_TOLERANCE_NS, enough_stations
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS, SECOND_NS
from pillan.runtime.admission.feed_time import LONGEST_JUMP_NS, FeedTime
from pillan.runtime.admission.quarantine import HELD_NS
from pillan.runtime.admission.suspect import PACE_NS, SuspectRun
from pillan.settings.project import Volcano
from pillan.store.archive import Archive

# A glitch is over by then, and an alert that waits this long is less than a minute late.
_DOUBT_NS = 40 * SECOND_NS
# The whole feed has jumped, as a replay does at a gap, once no true packet has come for this long.
_SILENCE_NS = 3 * SECOND_NS
# A clock that keeps to the present for this long is right, and it was the others that were wrong.
_PLAUSIBLE_NS = 10 * SECOND_NS
_LATENCY_NS = 3 * SECOND_NS
_SENDING_NS = 2 * MINUTE_NS


class DateDecision(Enum):
    TRUE = auto()
    LATE = auto()
    WRONG = auto()
    REDATE = auto()
    """Its dates are wrong, and detection has too few stations without it."""
    ENDED = auto()


class DateReview:
    def __init__(
        self,
        time: FeedTime,
        archive: Archive,
        suspects: Sequence[SuspectRun],
        volcanoes: Sequence[Volcano],
        now_ns: int,
    ) -> None:
        self._time, self._volcanoes, self._now_ns = time, volcanoes, now_ns
        self._archive = archive
        self._ongoing = [each for each in suspects if each.is_ongoing]

    def decide(self, suspect: SuspectRun) -> DateDecision | None:
        time, silent_ns = self._time, self._now_ns - suspect.seen_ns
        front = time.fronts.get(suspect.channel)
        if not suspect.is_ongoing:
            is_passed = suspect.may_follow_gap and front and front.end_ns >= suspect.next_ns
            return DateDecision.ENDED if is_passed or silent_ns > _DOUBT_NS else None
        # A wrong clock cannot send more samples than there has been time to record.
        is_too_fast = front and time.keeps_wall_time() and time.is_past_wall(suspect.span.end_ns)
        if is_too_fast and 0 < suspect.offset_ns < LONGEST_JUMP_NS:
            return DateDecision.TRUE
        if suspect.may_be_late and time.keeps_wall_time():
            if is_too_fast:
                return DateDecision.LATE
            if suspect.is_backlog and silent_ns > HELD_NS and not suspect.is_redated:
                return DateDecision.LATE
            if suspect.paced_ns < PACE_NS:
                return None
        if suspect.may_follow_gap:
            return self._decide_on_jump(suspect)
        if suspect.plausible_since_ns:
            is_lasting = suspect.seen_ns - suspect.plausible_since_ns >= _PLAUSIBLE_NS
            return DateDecision.TRUE if is_lasting else None
        is_lasting = suspect.seen_ns - suspect.since_ns >= PACE_NS
        if not suspect.is_wrong:
            # Late packets end, or true ones come between them. A clock that is behind goes on.
            return DateDecision.WRONG if is_lasting else None
        is_datable = is_lasting or (len(suspect.held) > 1 and self._is_jump_exact(suspect))
        if is_datable and not suspect.is_redated and self._is_needed(suspect.channel):
            return DateDecision.REDATE
        return None

    def likely_offset_ns(self, suspect: SuspectRun) -> int:
        """Return the jump in its time stamps, unless that hides an outage too.

        Stations that share a clock then get one offset, since their outages and latencies differ
        by more than a trigger allows. After a long outage only the packets' arrival gives it.
        """
        if self._is_jump_exact(suspect) or suspect.is_backlog:
            return suspect.offset_ns
        lead_ns = self._lead_ns(suspect)
        alike = [e for e in self._ongoing if abs(self._lead_ns(e) - lead_ns) <= CLOCK_TOLERANCE_NS]
        jump_ns, lead_ns = min(e.offset_ns for e in alike), max(map(self._lead_ns, alike))
        shared_ns = jump_ns if abs(jump_ns - lead_ns) <= 2 * CLOCK_TOLERANCE_NS else lead_ns
        return next((each.offset_ns for each in alike if each.is_redated), shared_ns)

    def _is_jump_exact(self, suspect: SuspectRun) -> bool:
        """Tell whether the jump dates its packets as just recorded. A replay has no other guide."""
        age_ns = suspect.offset_ns - self._lead_ns(suspect)
        return abs(age_ns) <= _LATENCY_NS or not self._time.was_live

    def _lead_ns(self, suspect: SuspectRun) -> int:
        """Return its offset as the arrival of its least delayed packet gives it."""
        leads_ns = (each.segment.end_ns - each.seen_ns for each in suspect.held)
        lead_ns = max(leads_ns, default=suspect.next_ns - suspect.seen_ns)
        return lead_ns + self._now_ns - self._time.present_ns()

    def _decide_on_jump(self, suspect: SuspectRun) -> DateDecision | None:
        time, waited_ns = self._time, self._now_ns - suspect.since_ns
        if time.is_reached(suspect.next_ns):
            return DateDecision.TRUE
        if not time.may_jump_to(suspect.next_ns):
            return DateDecision.WRONG
        jumped = {station_of(each.channel) for each in self._ongoing if each.offset_ns > 0}
        is_usual = not time.is_impossible(suspect.next_ns)
        is_unanimous = not time.stations_heard(_SILENCE_NS) and time.leading_stations() <= jumped
        if is_usual and is_unanimous and waited_ns >= _SILENCE_NS:
            return DateDecision.TRUE
        # At a first start, stations that all keep ahead of the system clock outvote it.
        if (waited_ns if is_usual else suspect.seen_ns - suspect.since_ns) < _DOUBT_NS:
            return None
        return DateDecision.WRONG if time.stations_heard(CLOCK_TOLERANCE_NS) else DateDecision.TRUE

    def _is_needed(self, channel: str) -> bool:
        takers = (each for each in self._volcanoes if each.takes(channel))
        return is_seismic(channel) and any(map(self._lacks_sound_stations, takers))

    def _lacks_sound_stations(self, volcano: Volcano) -> bool:
        """Other feeds' stations count too, and only the archive knows of them."""
        present_ns, fronts = self._time.present_ns(), self._time.fronts
        recent = Span(present_ns - _SENDING_NS, present_ns)
        wrong = {each.channel for each in self._ongoing}
        sending = {key for key, each in fronts.items() if self._now_ns - each.seen_ns < _SENDING_NS}
        others = filter(volcano.takes, set(self._archive.channels(recent)) - fronts.keys())
        sending.update(each for each in others if self._archive.spans(each, recent))

        def count(channels: set[str]) -> int:
            return len({station_of(c) for c in channels if is_seismic(c) and volcano.takes(c)})

        least = enough_stations(count(sending | wrong), volcano.settings.trigger.min_stations)
        return count(sending - wrong) < least
