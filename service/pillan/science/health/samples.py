"""Faults that a minute of samples shows by itself."""

from typing import NamedTuple

import numba
import numpy as np

from pillan.model.arrays import Floats
from pillan.model.health import Fault

_FLAT_SHARE, _GLITCHY_SHARE, _CLIPPING_SHARE = 0.9, 0.05, 0.01
_LEAST_RECORDED_S = 10.0
_STUCK_COUNTS = 2
# A quiet channel repeats its largest count by chance, and so does the crest of a slow wave.
_LEAST_CLIPPED_RANGE, _LEAST_CLIPPED_SAMPLES, _LEAST_CLIPPED_S = 1000, 5, 0.1


class Condition(NamedTuple):
    clean_s: float
    clipped_s: float
    """At the highest or lowest value, where that is a rail."""
    is_stuck: bool
    """Only the last bits move."""


def condition_of(samples: Floats, rate_hz: float) -> Condition:
    """Take screened samples, with NaN for those that are missing or masked."""
    count, low, high, at_low, at_high = _extremes(samples)
    is_narrow = count > 0 and high - low < _LEAST_CLIPPED_RANGE
    # Samples in physical units can have any range.
    is_narrow = is_narrow and low.is_integer() and high.is_integer()
    least = max(_LEAST_CLIPPED_SAMPLES, _LEAST_CLIPPED_S * rate_hz)
    clipped = 0 if is_narrow else sum(each for each in (at_low, at_high) if each >= least)
    return Condition(count / rate_hz, clipped / rate_hz, is_narrow and high - low <= _STUCK_COUNTS)


def own_fault(condition: Condition, recorded_s: float) -> Fault | None:
    """Return the gravest fault of a minute in which `recorded_s` of samples came."""
    if recorded_s < _LEAST_RECORDED_S:
        return None
    masked = 1 - condition.clean_s / recorded_s
    if masked >= _FLAT_SHARE:
        return Fault.FLAT
    if condition.is_stuck:
        return Fault.DEAD
    if condition.clipped_s >= _CLIPPING_SHARE * recorded_s:
        return Fault.CLIPPING
    return Fault.GLITCHY if masked >= _GLITCHY_SHARE else None


@numba.njit(cache=True, nogil=True)
def _extremes(samples: Floats) -> tuple[int, float, float, int, int]:
    missing, low, high, at_low, at_high = 0, np.inf, -np.inf, 0, 0
    for value in samples:
        if low < value < high:
            continue
        missing += np.isnan(value)
        if value <= low:
            low, at_low = value, at_low + 1 if value == low else 1
        if value >= high:
            high, at_high = value, at_high + 1 if value == high else 1
    return len(samples) - missing, low, high, at_low, at_high
