"""Telling an instrument's noise from the ground's, and when to leave a channel out for it.

A level alone cannot tell them apart, since tremor may raise the nearest station a hundredfold.
A channel is blamed only if its spectrum is white, its level has changed many times over, and no
other station confirms the change.
"""

from collections.abc import Iterable, Mapping, Sequence
from statistics import median
from typing import NamedTuple

from pillan.model.health import Fault
from pillan.model.spans import Span, merge
from pillan.model.time import MINUTE_NS

WHITE_FROM = 0.5
"""Attenuation leaves seismic waves far weaker than this at 20–30 Hz, against 1–5 Hz."""

LEAVING_NS = 3 * MINUTE_NS

_LEAST_PROBES = 3
_CONFIRMING_RATIO = 2.0


class Floor(NamedTuple):
    """A minute's sustained levels."""

    level: float
    hiss: float
    whiteness: float

    @property
    def is_white(self) -> bool:
        return self.whiteness >= WHITE_FROM


class LevelRatios(NamedTuple):
    """A minute's levels over the channel's usual ones."""

    level: float
    hiss: float
    is_white: bool

    def suggests(self, ratio: float) -> Fault | None:
        if self.is_white and min(self.level, self.hiss) >= ratio:
            return Fault.NOISY
        return Fault.DEAD if self.is_white and max(self.level, self.hiss) <= 1 / ratio else None


def level_ratios(now: Floor, earlier: Sequence[Floor]) -> LevelRatios | None:
    """White minutes count as usual only if there are no others, so that a fault is not learnt."""
    coloured = [each for each in earlier if not each.is_white]
    usual = coloured if len(coloured) >= _LEAST_PROBES else earlier
    if len(usual) < _LEAST_PROBES:
        return None
    level, hiss = median(each.level for each in usual), median(each.hiss for each in usual)
    return LevelRatios(now.level / level, now.hiss / hiss, now.is_white)


def is_confirmed(fault: Fault, others: Mapping[str, Sequence[LevelRatios]]) -> bool:
    """Tell whether the other stations' channels show that the ground made the change.

    One that moved the same way and is not white is enough, and so is half of the network.
    """
    power = 1 if fault is Fault.NOISY else -1
    moved = [
        [each for each in shifts if each.level**power >= _CONFIRMING_RATIO]
        for shifts in others.values()
    ]
    is_seismic = any(not each.is_white for shifts in moved for each in shifts)
    return is_seismic or 2 * (1 + sum(map(bool, moved))) >= 1 + len(others)


def outages(faulty: Iterable[Span]) -> list[Span]:
    """Return when a channel is out: from three faulty minutes in a row, until after a sound one."""
    runs = (each for each in merge(faulty) if each.duration_ns >= LEAVING_NS)
    return [Span(start_ns + LEAVING_NS, end_ns + MINUTE_NS) for start_ns, end_ns in runs]
