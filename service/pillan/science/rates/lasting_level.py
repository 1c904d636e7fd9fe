"""A rate that has stayed up for so long that it is the new normal."""

import math

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.time import DAY_NS

WEEK_NS = 7 * DAY_NS

_WEEKS_PER_DOUBLING, _LEAST_WEEKS = 2, 4
_SHORTFALL, _SPARE_EVENTS = 2, 3


def lasting_factor(counts: Floats, expected: Floats) -> float:
    """Return the multiple of the normal that has lasted, from weekly counts, the latest first.

    It is what three weeks in four reached, and grows at most twofold for each fortnight. So a
    rise of four times is accepted after four weeks, and one of thirty times after ten.
    It is at most about twice the busiest of the last four weeks, so a level that has ended hides
    nothing. That is under 1 after a crisis that was learnt.
    Weeks that were hardly recorded are NaN.

    >>> lasting_factor(np.repeat([700.0, 7.0], [6, 7]), np.full(13, 7.0))  # 2^(6/2)
    8.0
    """
    ratios = (counts / np.maximum(expected, 1e-9)).tolist()
    recent = (counts[:_LEAST_WEEKS] + _SPARE_EVENTS) / np.maximum(expected[:_LEAST_WEEKS], 1e-9)
    best = 1.0
    for weeks in range(_LEAST_WEEKS, len(ratios) + 1):
        known = sorted(filter(math.isfinite, ratios[:weeks]))
        if 4 * len(known) >= 3 * weeks:
            limit = np.inf if weeks == len(ratios) else 2 ** (weeks / _WEEKS_PER_DOUBLING)
            best = max(best, min(known[weeks // 4 - 1], limit))
    return float(np.fmin(best, _SHORTFALL * recent.max()))
