"""Rates inside against outside episodes, such as those of inflation."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from pillan.model.arrays import Floats, Integers
from pillan.model.time import DAY_NS
from pillan.science.rates.bins import Coverage
from pillan.science.rates.seasons import YEAR_NS

_BLOCK_NS = 14 * DAY_NS
_RESAMPLES, _LEAST_BLOCKS = 2000, 5


class Contrast(NamedTuple):
    inside: float
    outside: float
    inside_per_year: float | None
    outside_per_year: float | None
    ratio: float | None
    ratio_low: float | None
    ratio_high: float | None
    """With `ratio_low`, a 95 % interval. None where the data set no bound."""

    @property
    def significant(self) -> bool:
        return (self.ratio_low or 0) > 1 or (self.ratio_high is not None and self.ratio_high < 1)


def contrast_counts(times_ns: Integers, exposed: Coverage, episodes: Coverage) -> Contrast:
    """Compare rates of independent things, such as swarms, with the exact binomial interval.

    The ratio is (k / time inside) / (m / time outside), as in Akutan, section 5.2.

    >>> exposed, episodes = (Coverage(np.array([0, months])) for months in (145, 39))
    >>> found = contrast_counts(np.array([1, 2, 3, 50, 60, 70, 80, 90]), exposed, episodes)
    >>> round(found.ratio, 2)  # (3/39) / (5/106)
    1.63
    """
    outside = exposed - episodes
    inside = exposed - outside
    k, m = (int(part.contains(times_ns).sum()) for part in (inside, outside))
    contrast = _contrast(k, m, inside, outside)
    if not (inside and outside):
        return contrast
    scale = outside.duration_ns / inside.duration_ns
    low = float(betaincinv(k, m + 1, 0.025)) if k else 0.0
    high = float(betaincinv(k + 1, m, 0.975)) if m else None
    return contrast._replace(
        ratio_low=scale * low / (1 - low),
        ratio_high=None if high is None else scale * high / (1 - high),
    )


def contrast_totals(
    times_ns: Integers, exposed: Coverage, episodes: Coverage, weights: Floats | None = None
) -> Contrast:
    """Compare rates of events, or with `weights` of their moment.

    Events cluster, so the interval comes from resampling whole fortnights.
    """
    weights = np.ones(times_ns.size) if weights is None else np.nan_to_num(weights)
    outside = exposed - episodes
    inside = exposed - outside
    within, without = (_blocks(times_ns, weights, part) for part in (inside, outside))
    contrast = _contrast(float(within.sum()), float(without.sum()), inside, outside)
    if not contrast.ratio or min(map(np.count_nonzero, (within, without))) < _LEAST_BLOCKS:
        return contrast
    random = np.random.default_rng(0)
    gains = [
        random.choice(blocks, (_RESAMPLES, blocks.size)).sum(axis=1) / blocks.sum()
        for blocks in (within, without)
    ]
    low, high = np.quantile(contrast.ratio * gains[0] / np.maximum(gains[1], 1e-9), [0.025, 0.975])
    return contrast._replace(ratio_low=float(low), ratio_high=float(high))


def _blocks(times_ns: Integers, weights: Floats, part: Coverage) -> Floats:
    """Sum the weights in equal blocks of covered time."""
    count, kept = max(round(part.duration_ns / _BLOCK_NS), 1), part.contains(times_ns)
    index = part.elapsed_ns(times_ns[kept]) // (part.duration_ns // count + 1)
    return np.bincount(index, weights[kept], count).astype(np.float64)


def _contrast(within: float, without: float, inside: Coverage, outside: Coverage) -> Contrast:
    first, second = (
        total * YEAR_NS / part.duration_ns if part else None
        for total, part in ((within, inside), (without, outside))
    )
    ratio = first / second if first is not None and second else None
    return Contrast(within, without, first, second, ratio, None, None)
