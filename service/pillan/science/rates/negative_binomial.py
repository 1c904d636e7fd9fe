"""How far counts stray from their expectation: a negative binomial with two sources of spread."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, gammaln

from pillan.model.arrays import Floats, Integers

_TINY = 1e-300
_CLUSTERINGS, _DRIFTS = np.geomspace(0.03, 30, 11), np.geomspace(0.005, 10, 12)


@dataclass(frozen=True)
class Scatter:
    """Variance = μ + `clustering`·μ + `drift`·μ², for counts of mean μ in windows of one length.

    Bursts shorter than the window add variance in proportion to the mean. Changes of the
    rate that outlast the window add it in proportion to the square.

    >>> Scatter(0, 0).surprise(np.array([1]), np.log([2])).round(3)  # Poisson: −ln(1 − ½)
    array([0.693])
    """

    clustering: float
    drift: float

    def surprise(self, counts: Integers | Floats, mean: Floats) -> Floats:
        """Return −ln P(N ≥ count). It is continuous in the count."""
        return _surprise(counts, mean, self.clustering + self.drift * mean)

    def quantile(self, probability: float, mean: Floats) -> Integers:
        return quantile(probability, mean, self.clustering + self.drift * mean)


def quantile(probability: float, mean: Floats, excess: Floats) -> Integers:
    """Return the least n with P(N ≤ n) ≥ `probability`, where the variance is mean·(1 + excess)."""
    # Bisection between bounds that Cantelli's inequality guarantees.
    low = np.zeros(mean.shape, dtype=np.int64)
    high = np.ceil(mean + np.sqrt(mean * (1 + excess) / (1 - probability))).astype(np.int64)
    while np.any(low < high):
        middle = (low + high) // 2
        enough = _surprise(middle + 1, mean, excess) >= -np.log1p(-probability)
        low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
    return high


def log_score(counts: Integers | Floats, mean: Floats, excess: Floats) -> Floats:
    """Return ln P(N = count), where the variance is mean·(1 + excess). Higher is better."""
    mean, excess = np.maximum(mean, 1e-9), np.maximum(excess, 1e-6)
    size = mean / excess
    ways = gammaln(counts + size) - gammaln(size) - gammaln(counts + 1)
    return np.asarray(ways + counts * np.log(excess) - (counts + size) * np.log1p(excess))


def _surprise(counts: Integers | Floats, mean: Floats, excess: Floats) -> Floats:
    mean, excess = np.maximum(mean, 1e-9), np.maximum(excess, 1e-9)
    tail = betainc(np.maximum(counts, 1e-9), mean / excess, excess / (1 + excess))
    return np.asarray(-np.log(np.maximum(tail, _TINY)))


def likeliest_scatter(counts: Integers, mean: Floats, weights: Floats, near: Scatter) -> Scatter:
    """Return the drift, and then the clustering, that score best. Few counts leave them `near`."""

    def best(values: Floats, excess: Floats, start: float) -> float:
        scores = log_score(counts, mean, excess) @ weights - np.log(values / start) ** 2 / 4
        return float(values[scores.argmax()])

    drift = best(_DRIFTS, near.clustering + _DRIFTS[:, None] * mean, near.drift)
    return Scatter(best(_CLUSTERINGS, _CLUSTERINGS[:, None] + drift * mean, near.clustering), drift)


def measure_scatter(counts: Floats, expected: Floats, prior: Scatter, weight: float) -> Scatter:
    """Estimate the scatter from consecutive windows, by the method of moments.

    The drift is what neighbouring windows share; the rest of the excess variance is
    clustering. The result is drawn towards `prior`, which counts as `weight` windows.
    """
    seen = expected > 0
    if seen.sum() < 2:
        return prior
    # Dividing by √μ keeps the busiest season from deciding alone.
    scale = np.sqrt(expected[seen])
    residual = (counts[seen] - expected[seen]) / scale
    mean = float(expected[seen].mean())
    excess = max(float(residual @ residual) / residual.size - 1, 0.0)
    shared = float(residual[1:] @ residual[:-1]) / float(scale[1:] @ scale[:-1])
    drift = min(max(shared, 0.0), excess / mean)
    # Empty windows say little about clustering, so sparse counts weigh by their events.
    evidence = min(float(residual.size), float(counts[seen].sum()))
    trust = evidence / (evidence + weight)
    return Scatter(
        clustering=trust * (excess - drift * mean) + (1 - trust) * prior.clustering,
        drift=trust * drift + (1 - trust) * prior.drift,
    )
