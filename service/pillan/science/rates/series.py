"""A measured quantity against time, such as the air temperature or the noise level."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from pillan.science.rates.bins import Floats, Times


class Series:
    """Samples at any spacing and in any order. A value that is not finite is left out."""

    def __init__(self, times_ns: ArrayLike, values: ArrayLike) -> None:
        times, numbers = np.asarray(times_ns, dtype=np.int64), np.asarray(values, dtype=np.float64)
        known = np.flatnonzero(np.isfinite(numbers))
        known = known[np.argsort(times[known], kind="stable")]
        self.times_ns: Times = times[known]
        self.values: Floats = numbers[known]
        self._sums = np.concatenate([[0.0], np.cumsum(self.values)])

    def mean_between(self, starts_ns: Times, ends_ns: Times) -> Floats:
        """Return the mean of the samples in each half-open span, or NaN where there is none."""
        first = np.searchsorted(self.times_ns, starts_ns)
        last = np.searchsorted(self.times_ns, ends_ns)
        return (self._sums[last] - self._sums[first]) / np.where(last > first, last - first, np.nan)


Weather = Mapping[str, Series]
"""Series by the name of their variable: `temperature`, `precipitation`, `wind`."""
