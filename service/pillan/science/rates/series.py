"""A measured quantity against time, such as the air temperature or the noise level."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from pillan.model.arrays import Floats, Integers
from pillan.model.spans import Span


class Series:
    """Samples at any spacing and in any order. A value that is not finite is left out."""

    def __init__(self, times_ns: ArrayLike = (), values: ArrayLike = ()) -> None:
        times, numbers = np.asarray(times_ns, dtype=np.int64), np.asarray(values, dtype=np.float64)
        known = np.flatnonzero(np.isfinite(numbers))
        known = known[np.argsort(times[known], kind="stable")]
        self.times_ns: Integers = times[known]
        self.values: Floats = numbers[known]
        self._sums = np.concatenate([[0.0], np.cumsum(self.values)])

    def mean_between(self, starts_ns: Integers, ends_ns: Integers) -> Floats:
        """Return the mean of the samples in each half-open span, or NaN where there is none."""
        first = np.searchsorted(self.times_ns, starts_ns)
        last = np.searchsorted(self.times_ns, ends_ns)
        sizes = np.where(last > first, last - first, np.nan)
        return np.asarray((self._sums[last] - self._sums[first]) / sizes)

    def digest_before(self, time_ns: int) -> tuple[int, float]:
        """Return the number and the sum of the earlier samples, which tell if those changed."""
        count = int(np.searchsorted(self.times_ns, time_ns))
        return count, float(self._sums[count])

    def replaced(self, span: Span, fresh: "Series") -> "Series":
        """Return the series with the samples of `fresh` in place of its own within `span`."""
        kept = (self.times_ns < span.start_ns) | (self.times_ns >= span.end_ns)
        taken = slice(*np.searchsorted(fresh.times_ns, span))
        return Series(
            np.concatenate([self.times_ns[kept], fresh.times_ns[taken]]),
            np.concatenate([self.values[kept], fresh.values[taken]]),
        )


Weather = Mapping[str, Series]
"""Series by the name of their variable: see `weather_series.VARIABLES`."""
