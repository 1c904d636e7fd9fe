"""What the passing of time, and the other stations, say of packets whose dates are in doubt."""

from collections.abc import Sequence
from enum import Enum, auto

from pillan.model.channel import is_seismic, station_of
from pillan.model.health import CLOCK_TOLERANCE_NS, enough_stations
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS, SECOND_NS
from pillan.runtime.admission.feed_time import FeedTime
from pillan.runtime.admission.suspect import Suspect
from pillan.settings.project import Volcano
from pillan.store.archive import Archive

DOUBT_NS = 40 * SECOND_NS
"""A glitch is over by then, and an alert that waits this long is less than a minute late."""

# The whole feed has leapt, as a replay does at a gap, once no true packet has come for this long.
_LEAP_NS = 3 * SECOND_NS
_SENDING_NS = 2 * MINUTE_NS


class DateDecision(Enum):
    TRUE = auto()
    LATE = auto()
    WRONG = auto()
    NEEDED = auto()
    """It is wrong, and without it the network would be blind."""
    OVER = auto()


class DateReview:
    def __init__(
        self,
        time: FeedTime,
        archive: Archive,
        suspects: Sequence[Suspect],
        volcanoes: Sequence[Volcano],
        now_ns: int,
    ) -> None:
        self._time, self._volcanoes, self._now_ns = time, volcanoes, now_ns
        self._archive = archive
        self._ongoing = [each for each in suspects if each.is_ongoing]

    def verdict_on(self, suspect: Suspect) -> DateDecision | None:
        if not suspect.is_ongoing:
            return DateDecision.OVER if self._now_ns - suspect.seen_ns > MINUTE_NS else None
        if suspect.may_be_late and self._time.keeps_wall_time():
            # A wrong clock cannot send more samples than there has been time to record.
            if (
                self._time.is_past_wall(suspect.span.end_ns)
                and suspect.channel in self._time.fronts
            ):
                return DateDecision.LATE
            if suspect.paced_ns < DOUBT_NS:
                return None
        if suspect.is_wrong:
            return self._on_wrong(suspect)
        if suspect.offset_ns > 0:
            return self._on_ahead(suspect)
        # Late packets end, or true ones come between them. A clock that is behind just goes on.
        return DateDecision.WRONG if suspect.seen_ns - suspect.since_ns >= DOUBT_NS else None

    def likely_offset_ns(self, suspect: Suspect) -> int:
        """Return the jump in its time stamps, unless that hides a long outage too.

        Then only their arrival dates the packets. Stations that share a clock get one offset,
        since their latencies differ by more than a trigger allows.
        """
        lead_ns = self._lead_ns(suspect)
        is_backlog = (
            suspect.span.duration_ns > suspect.seen_ns - suspect.since_ns + CLOCK_TOLERANCE_NS
        )
        fits = abs(lead_ns - suspect.offset_ns) <= 2 * CLOCK_TOLERANCE_NS
        if fits or is_backlog or not self._time.was_live:
            return suspect.offset_ns
        alike = [e for e in self._ongoing if abs(self._lead_ns(e) - lead_ns) <= CLOCK_TOLERANCE_NS]
        settled_ns = (each.offset_ns for each in alike if each.is_redated)
        return next(settled_ns, max(map(self._lead_ns, alike)))

    def _lead_ns(self, suspect: Suspect) -> int:
        return suspect.next_ns + self._now_ns - suspect.seen_ns - self._time.present_ns()

    def _on_wrong(self, suspect: Suspect) -> DateDecision | None:
        if suspect.seen_ns - (suspect.plausible_since_ns or suspect.seen_ns) >= DOUBT_NS:
            return DateDecision.TRUE  # it was the system clock that was wrong
        is_lasting = suspect.seen_ns - suspect.since_ns >= DOUBT_NS
        may_be_rehearsal = suspect.may_be_late and suspect.is_from_new_connection
        may_redate = is_lasting and not (suspect.is_redated or may_be_rehearsal)
        if may_redate and self._is_needed(suspect.channel):
            return DateDecision.NEEDED
        return None

    def _on_ahead(self, suspect: Suspect) -> DateDecision | None:
        time, waited_ns = self._time, self._now_ns - suspect.since_ns
        if time.is_reached(suspect.next_ns):
            return DateDecision.TRUE
        leapt = {station_of(each.channel) for each in self._ongoing if each.offset_ns > 0}
        is_usual = not time.is_far_ahead(suspect.next_ns)
        is_unanimous = not time.stations_heard(_LEAP_NS) and time.leading_stations() <= leapt
        if is_usual and is_unanimous and waited_ns >= _LEAP_NS:
            return DateDecision.TRUE
        # At a first start, stations that all keep ahead of the system clock outvote it.
        if (waited_ns if is_usual else suspect.seen_ns - suspect.since_ns) < DOUBT_NS:
            return None
        is_opposed = time.stations_heard(CLOCK_TOLERANCE_NS)
        return (
            DateDecision.WRONG
            if is_opposed or not time.may_leap_to(suspect.next_ns)
            else DateDecision.TRUE
        )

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
