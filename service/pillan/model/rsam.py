"""An RSAM series that an observatory has kept."""

from typing import NamedTuple

from pillan.model.arrays import Floats, Integers
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS

_UNITS = {"day": DAY_NS, "hour": HOUR_NS, "minute": MINUTE_NS, "second": SECOND_NS}


class RsamSeries(NamedTuple):
    channel: str
    """A channel's id, or any name of a station."""
    step_ns: int
    times_ns: Integers
    """The start of each step, in order."""
    values: Floats
    """Above zero, in any one unit."""


def step_in_words(step_ns: int) -> str:
    """Return what follows "every": "day" or "10 minutes"."""
    unit = next((name for name, length_ns in _UNITS.items() if step_ns % length_ns == 0), "second")
    count = step_ns / _UNITS[unit]
    return unit if count == 1 else f"{count:g} {unit}s"
