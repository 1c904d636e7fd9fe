"""Whether a record is clipped: whether it has reached a *rail*, its channel's highest count."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats

_LEAST_RANGE = 1000
# A record comes back to its largest count up to three times by chance.
_LEAST_TOUCHES, _SURE_TOUCHES = 4, 8
_NEAR_COUNTS, _MIRROR_COUNTS = 16, 2
_FULL_SCALES = {
    each for bits in (12, 16, 24) for each in (-(2.0 ** (bits - 1)), 2.0 ** (bits - 1) - 1)
}


class Extreme(NamedTuple):
    """A record's lowest or highest value."""

    value: float
    touches: int
    near_misses: int
    """Samples just short of it. A slow wave lingers there, and a clipped one does not."""


def extremes_of(counts: Floats) -> tuple[Extreme, ...]:
    """Return none for a record of a few counts, which cannot be clipped."""
    ends = float(counts.min()), float(counts.max())
    extremes = []
    for value in ends if ends[1] - ends[0] >= _LEAST_RANGE else ():
        near = counts[np.abs(counts - value) <= _NEAR_COUNTS]
        touches = int(np.count_nonzero(near == value))
        extremes.append(Extreme(value, touches, len(near) - touches))
    return tuple(extremes)


def rails_among(extremes: Iterable[Extreme]) -> set[float]:
    """Find the rails from the extremes of a channel's records, even if each only touches one.

    A rail is an outermost value on which samples pile up, or that is a digitiser's full scale. An
    inner one, as before a change of gain, needs a longer pile in one record.
    """
    touches, near_misses, rails = Counter[float](), Counter[float](), set()
    for each in extremes:
        touches[each.value] += each.touches
        near_misses[each.value] += each.near_misses
        if each.touches >= max(_SURE_TOUCHES, each.near_misses):
            rails.add(each.value)
    ends = (min(touches), max(touches)) if touches else ()
    is_mirrored = bool(ends) and abs(sum(ends)) <= _MIRROR_COUNTS
    for sides in [ends] if is_mirrored else [(each,) for each in ends]:
        on, beside = (sum(counter[k] for k in sides) for counter in (touches, near_misses))
        if on >= max(_LEAST_TOUCHES, beside):
            rails.update(sides)
    return rails | _FULL_SCALES.intersection(ends)


def is_clipped(counts: Floats) -> bool:
    """Judge one record by itself."""
    return bool(rails_among(extremes_of(counts)))
