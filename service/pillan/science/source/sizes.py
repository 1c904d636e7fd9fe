"""How the number of events falls with their size: log N(≥ x) = a − slope · x.

With x = log amplitude the slope is the m-value as Eyre et al. (2015) use it, and with x a magnitude
it is the b-value. It is Aki's maximum-likelihood estimate, not a line through cumulative counts.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from pillan.model.arrays import Flags, Floats
from pillan.science.source.regression import IntervalEstimate

LEAST_EVENTS = 30
SIGNIFICANCE = 0.05

_BIN = 0.1
_ABOVE_COMMONEST = 0.1
_TRIALS = 999
_VALUES_PER_PASS = 1_000_000


class SizeLaw(NamedTuple):
    slope: IntervalEstimate
    least: float
    """The size from which the events are taken as complete."""
    events: int
    ceiling: float
    """Sizes from here on are only known to be at least this. Infinite if none is clipped."""
    p_value: float
    """How often a true power law strays as far from its own fit, by Kolmogorov and Smirnov."""
    steepens: bool
    """Whether the larger half falls off faster than the whole: a deficit of large events."""

    @property
    def is_power_law(self) -> bool:
        return self.p_value >= SIGNIFICANCE


def size_law(
    sizes: Floats, is_clipped: Flags | None = None, least: float | None = None, step: float = 0.0
) -> SizeLaw | None:
    """Return None if fewer than 30 unclipped events reach `least`.

    That is by default a little above the commonest size. A clipped event counts as being at least
    as large as it seems. `step` is what the sizes were rounded to, as 0.1 in many catalogues.

    >>> round(size_law(2 - np.log10(np.arange(1, 1001)) / 1.5, least=0).slope.value, 1)
    1.5
    """
    random, sizes = np.random.default_rng(0), np.asarray(sizes, float)
    clipped = np.zeros(len(sizes), bool) if is_clipped is None else np.asarray(is_clipped, bool)
    if np.count_nonzero(~clipped) < LEAST_EVENTS:
        return None
    least = _complete_from(sizes[~clipped]) if least is None else least
    if step:
        least = (np.ceil(least / step - 1e-6) - 0.5) * step
        sizes = sizes + step * random.uniform(-0.5, 0.5, len(sizes))
    ceiling = float(np.quantile(sizes[clipped], 0.1)) if clipped.any() else np.inf
    excess = np.where(clipped, np.inf, sizes)[sizes >= least] - least
    reach = ceiling - least
    if (measured := np.count_nonzero(excess < reach)) < LEAST_EVENTS:
        return None
    if not (total := np.minimum(excess, reach).sum()) > 0:
        return None
    rate, distance = measured / total, _distances(excess[None], reach)[0]
    passes = np.array_split(range(_TRIALS), 1 + _TRIALS * len(excess) // _VALUES_PER_PASS)
    trials = (random.exponential(1 / rate, (len(each), len(excess))) for each in passes)
    farther = sum(np.count_nonzero(_distances(each, reach) >= distance) for each in trials)
    middle = np.median(excess[excess < reach])
    upper = excess[excess >= middle] - middle
    steepens = (upper < reach - middle).sum() > rate * np.minimum(upper, reach - middle).sum()
    bounds = gammaincinv(measured, [0.025, 0.975]) / total
    slope = IntervalEstimate(*(float(each / np.log(10)) for each in (rate, *bounds)))
    p_value = float(1 + farther) / (1 + _TRIALS)
    return SizeLaw(slope, float(least), len(excess), ceiling, p_value, bool(steepens))


def rounding_step(magnitudes: Floats) -> float:
    """Return 0.1 or 0.01 if every magnitude is a multiple of that, and else 0."""
    fits = (
        each for each in (0.1, 0.01) if np.allclose(np.rint(magnitudes / each) * each, magnitudes)
    )
    return next(fits, 0.0)


def _complete_from(sizes: Floats) -> float:
    """Maximum curvature, with a sliding bin so that the unit of the sizes does not matter."""
    rising = np.sort(sizes)
    counts = np.searchsorted(rising, rising + 2 * _BIN - 1e-9) - np.arange(len(rising))
    return float(rising[counts.argmax()] + _ABOVE_COMMONEST)


def _distances(excesses: Floats, reach: float) -> Floats:
    """Return, for each row, the largest gap between its distribution and its own best fit."""
    rising, count = np.minimum(np.sort(excesses), reach), excesses.shape[1]
    is_measured = rising < reach
    rates = is_measured.sum(axis=1, keepdims=True) / rising.sum(axis=1, keepdims=True)
    gaps = np.abs(1 - np.exp(-rates * rising) - (np.arange(count) + 0.5) / count)
    return np.asarray((gaps * is_measured).max(axis=1))
