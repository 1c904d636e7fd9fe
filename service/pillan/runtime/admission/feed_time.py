"""The present as one feed has it: the wall clock's for a live feed, and its own for a replay."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median_high
from typing import NamedTuple

from pillan.model.channel import station_of
from pillan.model.clock import Clock
from pillan.model.health import CLOCK_TOLERANCE_NS
from pillan.model.segment import Segment
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS
from pillan.runtime.admission.suspect import JOIN_NS
from pillan.store.feed_status import LastPacket

# A fast replay may skip this far into the future. Stations that skip further share a bad clock.
LONGEST_JUMP_NS = DAY_NS
# Any backlog has been caught up by then.
_CATCH_UP_NS = HOUR_NS
# No logger that is sending the present goes back this far for a gap.
_OLDEST_NS = 30 * DAY_NS
# A channel that was less late than this when it was last heard was live.
_LIVE_LAG_NS = 10 * MINUTE_NS


class Jump(NamedTuple):
    """A hole in a channel's samples: a true gap, or a clock that jumped ahead within a backlog."""

    from_ns: int
    to_ns: int
    seen_ns: int
    """By the steady clock, as is every `seen_ns`."""
    wall_ns: int | None
    """None if the feed was ahead of the wall clock, which then proves nothing."""


@dataclass
class ChannelFront:
    """Where one channel's true samples end."""

    end_ns: int
    seen_ns: int
    jump: Jump | None = None
    is_connected: bool = True
    """Whether they came over the present connection."""

    def is_followed_by(self, segment: Segment) -> bool:
        return abs(segment.start_ns - self.end_ns) <= JOIN_NS

    def is_jump_undone_by(self, segment: Segment) -> bool:
        """Tell whether `segment` steps back by just as much as the channel last jumped."""
        step_ns = self.end_ns - segment.start_ns
        return bool(self.jump and abs(step_ns - self.jump.to_ns + self.jump.from_ns) <= JOIN_NS)


class FeedTime:
    """Samples that go on unbroken are true whatever the wall clock says.

    So a fast replay, or a system clock that is set back, carries the feed's time past the wall
    clock's, and time stamps that jump do not.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.fronts: dict[str, ChannelFront] = {}
        self.was_live = False
        self._was_ahead = False

    def restore(self, arrivals: Mapping[str, LastPacket]) -> None:
        """Take up what earlier runs heard. Dates past the wall clock are judged afresh."""
        wall_ns, steady_ns, ahead = self._clock.wall_ns(), self._clock.steady_ns(), 0
        for channel, (end_ns, received_ns) in arrivals.items():
            if max(end_ns, received_ns) > min(wall_ns, received_ns) + CLOCK_TOLERANCE_NS:
                ahead += 1
            else:
                seen_ns = steady_ns - (wall_ns - received_ns)
                self.fronts.setdefault(channel, ChannelFront(end_ns, seen_ns, is_connected=False))
                self.was_live |= end_ns >= received_ns - _LIVE_LAG_NS
        self._was_ahead = 2 * ahead > len(arrivals)

    def advance(self, segment: Segment) -> None:
        """Take note of true samples that reach past their channel's front."""
        wall_ns, steady_ns = self._clock.wall_ns(), self._clock.steady_ns()
        front = self.fronts.get(segment.channel)
        jump = front.jump if front else None
        if front and segment.start_ns > front.end_ns + CLOCK_TOLERANCE_NS:
            trusted_ns = None if self.runs_ahead() or self.is_past_wall(segment.end_ns) else wall_ns
            jump = Jump(front.end_ns, segment.start_ns, steady_ns, trusted_ns)
        self.fronts[segment.channel] = ChannelFront(segment.end_ns, steady_ns, jump)
        self.was_live |= self.is_at_wall(segment.end_ns)

    def own_ns(self) -> int | None:
        """Return the date that two stations' samples, or the only one's, should have now."""
        leads_ns = sorted((f.end_ns - f.seen_ns, station_of(key)) for key, f in self.fronts.items())
        if not leads_ns:
            return None
        others_ns = (lead_ns for lead_ns, own in reversed(leads_ns) if own != leads_ns[-1][1])
        return next(others_ns, leads_ns[-1][0]) + self._clock.steady_ns()

    def present_ns(self) -> int:
        own_ns, wall_ns = self.own_ns(), self._clock.wall_ns()
        if own_ns is None:
            return wall_ns
        return max(own_ns, wall_ns) if self.was_live else own_ns

    def runs_ahead(self) -> bool:
        own_ns = self.own_ns()
        if own_ns is None:
            return self._was_ahead
        return own_ns > self._clock.wall_ns() + CLOCK_TOLERANCE_NS

    def keeps_wall_time(self) -> bool:
        return self.was_live and not self.runs_ahead()

    def is_at_wall(self, time_ns: int) -> bool:
        return abs(time_ns - self._clock.wall_ns()) <= CLOCK_TOLERANCE_NS

    def is_past_wall(self, time_ns: int) -> bool:
        return time_ns > self._clock.wall_ns() + CLOCK_TOLERANCE_NS

    def is_present(self, time_ns: int) -> bool:
        return self.is_at_wall(time_ns) or abs(time_ns - self.present_ns()) <= CLOCK_TOLERANCE_NS

    def is_ahead(self, segment: Segment) -> bool:
        """Tell whether it jumps to a time that the feed cannot have reached."""
        front = self.fronts.get(segment.channel)
        if front and segment.start_ns <= front.end_ns + CLOCK_TOLERANCE_NS:
            return False
        if self.is_past_wall(segment.end_ns):
            if not (self.fronts and self.runs_ahead()):
                return segment.end_ns > self.present_ns() + CLOCK_TOLERANCE_NS or not self.fronts
        elif front is None or self.is_at_wall(segment.end_ns):
            return False
        return segment.start_ns > self.present_ns() + CLOCK_TOLERANCE_NS

    def is_impossible(self, time_ns: int) -> bool:
        """Tell whether it is past the wall clock, which the feed itself is not."""
        return self.is_past_wall(time_ns) and not self.runs_ahead()

    def is_reached(self, time_ns: int) -> bool:
        """Tell whether the feed, or any one station's true samples, are about that far."""
        ends_ns = (each.end_ns for each in self.fronts.values())
        return (
            bool(self.fronts) and time_ns <= max(self.present_ns(), *ends_ns) + CLOCK_TOLERANCE_NS
        )

    def can_step_back(self) -> bool:
        """Tell whether old dates are suspect. Between two replays they are not."""
        return self.was_live or any(each.is_connected for each in self.fronts.values())

    def is_too_old(self, segment: Segment) -> bool:
        ends_ns = [each.end_ns for each in self.fronts.values()]
        return (
            self.can_step_back()
            and bool(ends_ns)
            and segment.end_ns < median_high(ends_ns) - _OLDEST_NS
        )

    def may_jump_to(self, time_ns: int) -> bool:
        """Tell whether the whole feed might be there, as after a gap in a replay."""
        if not self.is_past_wall(time_ns) or not self.fronts:
            return True
        return self.runs_ahead() and time_ns < self.present_ns() + LONGEST_JUMP_NS

    def has_overrun(self, jump: Jump, time_ns: int) -> bool:
        """Tell whether the samples after `jump` have passed the wall clock: it was no gap then."""
        elapsed_ns = self._clock.steady_ns() - jump.seen_ns
        return (
            jump.wall_ns is not None
            and elapsed_ns < _CATCH_UP_NS
            and time_ns > jump.wall_ns + elapsed_ns + CLOCK_TOLERANCE_NS
            and self.is_past_wall(time_ns)
        )

    def is_gap_proven(self, front: ChannelFront) -> bool:
        """Tell whether it has kept to the wall clock for a while since its jump: that was a gap."""
        waited_ns = self._clock.steady_ns() - front.jump.seen_ns if front.jump else 0
        return waited_ns > CLOCK_TOLERANCE_NS and self.is_at_wall(front.end_ns)

    def stations_heard(self, within_ns: int) -> set[str]:
        """Return those whose true samples have advanced in that time."""
        since_ns = self._clock.steady_ns() - within_ns
        return {station_of(key) for key, each in self.fronts.items() if each.seen_ns > since_ns}

    def leading_stations(self) -> set[str]:
        """Return those that were sending when the true samples last advanced."""
        since_ns = max((f.end_ns for f in self.fronts.values()), default=0) - 2 * CLOCK_TOLERANCE_NS
        return {station_of(key) for key, each in self.fronts.items() if each.end_ns > since_ns}
