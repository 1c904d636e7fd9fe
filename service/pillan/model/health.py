"""What can be wrong with a channel."""

from enum import StrEnum
from typing import NamedTuple

from pillan.model.spans import Span
from pillan.model.time import SECOND_NS
from pillan.model.wording import duration

CLOCK_TOLERANCE_NS = 30 * SECOND_NS
"""Packets that are out of order, or a system clock that is a little off, explain this much."""


class Fault(StrEnum):
    """The gravest first."""

    MISSING = "missing"
    """Other channels have data, and it has none."""
    FLAT = "flat"
    """It holds one value. Those samples are masked as they come."""
    DEAD = "dead"
    """It moves, but only by the digitiser's own noise."""
    NOISY = "noisy"
    CLOCK = "clock"
    GLITCHY = "glitchy"
    CLIPPING = "clipping"


DISABLING = (Fault.DEAD, Fault.NOISY)
"""The faults that take a channel out of detection."""


class ClockFault(NamedTuple):
    """A time for which a channel's samples were set aside, as their dates cannot be true."""

    channel: str
    span: Span
    """When they were really recorded, as well as that is known."""
    offset_ns: int
    """Positive for a clock that is ahead."""
    is_ongoing: bool = False
    is_redated: bool = False
    """Whether the archive got them at their likely times, for lack of good stations."""

    @property
    def error(self) -> str:
        return f"{duration(abs(self.offset_ns))} {'ahead' if self.offset_ns > 0 else 'behind'}"


def enough_stations(stations: int, min_stations: int) -> int:
    """Return how many of a network's stations must be good before bad clocks are left out.

    With fewer, a trigger would need every one that is left, or most of the network would be gone.
    """
    return max(min_stations + 1, stations // 2 + 1)
