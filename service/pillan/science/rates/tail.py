"""How surprising a count must be before it is rare in this volcano's own history."""

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.model.time import DAY_NS
from pillan.science.rates.scatter import Scatter
from pillan.science.rates.seasons import YEAR_NS

_PEAKS_PER_YEAR = 3
_PRIOR_SCALE, _PRIOR_PEAKS = 1.5, 6


def peak_surprises(
    times_ns: Integers, counts: Integers, expected: Floats, scatter: Scatter, window_ns: int
) -> Floats:
    """Return the greatest surprise of each separate rise in the counts of a sliding window."""
    if not times_ns.size:
        return np.empty(0)
    blocks = (times_ns - times_ns[0]) // max(window_ns, 2 * DAY_NS)
    # The exact tail is costly, so a standard score picks each block's moment first.
    score = (counts - expected) / np.sqrt(scatter.variance(expected) + 1e-9)
    best = np.full(blocks[-1] + 1, -np.inf)
    np.maximum.at(best, blocks, score)
    chosen = (score == best[blocks]) & (score > 0)
    surprise = np.zeros(best.size + 2)
    surprise[blocks[chosen] + 1] = scatter.surprise(counts[chosen], expected[chosen])
    middle = surprise[1:-1]
    return middle[(middle > surprise[:-2]) & (middle >= surprise[2:])]


def rare_surprise(peaks: Floats, seen_ns: float, window_ns: int, times_a_year: float) -> float:
    """Return the surprise that a sliding window will pass about `times_a_year`.

    Peaks over a threshold: if the model were right, the highest peaks would thin out as
    exp(−surprise). Real earthquakes cluster more, so the scale of that decay is measured on
    the history's few highest peaks a year. The result is never below the nominal value.
    """
    # A sliding window gets about three tries for each of its lengths.
    nominal = float(np.log(3 * YEAR_NS / window_ns / times_a_year))
    years = seen_ns / YEAR_NS
    size = min(max(round(_PEAKS_PER_YEAR * years), _PRIOR_PEAKS), peaks.size // 2)
    if size < 3:
        return nominal
    highest = np.sort(peaks)[::-1][: size + 1]
    # The top few count only as far as the next one, so that a real swarm cannot set the scale.
    censored = 1 + size // 8
    excess = np.minimum(highest[:-1], highest[censored]) - highest[-1]
    scale = (excess.sum() + _PRIOR_SCALE * _PRIOR_PEAKS) / (size - censored + _PRIOR_PEAKS)
    return max(nominal, float(highest[-1] + scale * np.log(size / years / times_a_year)))
