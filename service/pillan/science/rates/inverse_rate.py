"""The inverse of the event rate, which falls as a swarm speeds up.

Before failure 1/rate tends to fall on a line to zero: Voight (1988), Nature 332, 125–130.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from pillan.model.arrays import Flags, Floats, Integers
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS, MINUTE_NS
from pillan.science.rates.bins import Coverage, count_between

LEAST_EVENTS = 3
"""With fewer, the 95 % interval spans a factor of 30 or more."""

_WIDTHS_NS = (10 * MINUTE_NS, 30 * MINUTE_NS, *(hours * HOUR_NS for hours in (1, 3, 6, 12, 24)))
_MOST_BINS, _FEWEST_BINS, _WANTED_EVENTS = 72, 12, 8


class InverseRates(NamedTuple):
    starts_ns: Integers
    counts: Integers
    exposure: Floats
    """The recorded share of each bin's part of the span."""
    sparse: Flags
    """It is recorded and over, and has too few events."""
    minutes: Floats
    """Recorded time per event. NaN with too few events, or if under half was recorded."""
    low_minutes: Floats
    high_minutes: Floats


def inverse_rates(times_ns: Integers, exposed: Coverage, span: Span, width_ns: int) -> InverseRates:
    """Return T/n in each bin, with the exact 95 % interval of a Poisson count n in the time T.

    The bins start with the span, and the last may be unfinished.

    >>> hour, events_ns = Span(0, HOUR_NS), MINUTE_NS * np.array([0, 10, 20, 30, 35, 40, 45, 50])
    >>> inverse_rates(events_ns, Coverage([hour]), hour, 30 * MINUTE_NS).minutes
    array([10.,  6.])
    """
    starts_ns = np.array(range(*span, width_ns), dtype=np.int64)
    ends_ns = np.minimum(starts_ns + width_ns, span.end_ns)
    counts = count_between(times_ns[exposed.contains(times_ns)], starts_ns, ends_ns)
    exposure = exposed.share(starts_ns, ends_ns)
    known = np.where((counts >= LEAST_EVENTS) & (exposure >= 0.5), counts, np.nan)
    sparse = (counts < LEAST_EVENTS) & (exposure >= 0.5) & (ends_ns - starts_ns == width_ns)
    recorded_min = exposure * (ends_ns - starts_ns) / MINUTE_NS
    divisors = known, gammaincinv(known + 1, 0.975), gammaincinv(known, 0.025)
    return InverseRates(starts_ns, counts, exposure, sparse, *(recorded_min / n for n in divisors))


def fitting_width_ns(times_ns: Integers, span: Span) -> int:
    """Widen the bins until those with 8 events hold three quarters of all, but keep a dozen."""
    for width_ns, wider_ns in pairwise(_WIDTHS_NS):
        if span.duration_ns > _MOST_BINS * width_ns:
            continue
        _, counts = np.unique(times_ns // width_ns, return_counts=True)
        are_enough = counts[counts >= _WANTED_EVENTS].sum() >= 0.75 * times_ns.size
        if are_enough or span.duration_ns < _FEWEST_BINS * wider_ns:
            return width_ns
    return _WIDTHS_NS[-1]
