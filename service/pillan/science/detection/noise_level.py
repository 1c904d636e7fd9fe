"""How much a template correlates with mere noise, hour by hour."""

import numpy as np

from pillan.model.arrays import Singles
from pillan.science.detection.correlation.bank import Pattern, bank_of
from pillan.science.detection.correlation.direct import network_means
from pillan.science.detection.correlation.history import History
from pillan.science.detection.grid import SampleGrid

# About 2,000 samples an hour, which fix the deviation of Gaussian noise to 2.6 %.
_STRIDE_S = 1.78
_FULL_HOUR_MIN_SAMPLES = 300
_MIN_SAMPLES = 30
_SIGNIFICANT_BITS = 4


class NoiseLevels:
    """Keeps the data of this UTC hour and the last, and measures a template on it when asked.

    Few templates pass the least correlation in any one hour, so most levels are never needed.
    A new template has the level that it would have had if it had always been there.
    """

    def __init__(self, grid: SampleGrid, first_index: int, min_stations: int) -> None:
        self.history = History(first_index, grid.count(2 * 3600 + 600), np.float32)
        self._hour_count, self._stride = grid.count(3600), grid.count(_STRIDE_S)
        self._min_stations = min_stations
        self._oldest_hour = first_index // self._hour_count - 1
        # By template and hour. Entries are replaced whole, so threads need no lock.
        self._samples: dict[tuple[Pattern, int], Singles] = {}
        self._mads: dict[tuple[Pattern, int, int], float] = {}

    def mad(self, pattern: Pattern, position: int) -> float | None:
        """Return the median absolute deviation that applies at `position`, if it can be known.

        It is that of the previous hour, or of the data so far if that hour holds little. It is
        scaled to a single channel, so that it stays true when channels drop out.
        """
        hour = position // self._hour_count
        values = self._values(pattern, hour - 1, hour * self._hour_count)
        if len(values) < _FULL_HOUR_MIN_SAMPLES:
            values = np.concatenate([values, self._values(pattern, hour, position)])
            if len(values) < _MIN_SAMPLES:
                return None
            # The data so far counts in steps of a tenth or so, which spares most medians.
            values = values[: len(values) & -(1 << len(values).bit_length() - _SIGNIFICANT_BITS)]
        key = (pattern, hour, len(values))
        if key not in self._mads:
            self._mads[key] = _median(np.abs(values - _median(values)))
        return self._mads[key]

    def forget_before(self, position: int) -> None:
        """Drop what no detection from `position` on will need."""
        if (oldest := position // self._hour_count - 1) > self._oldest_hour:
            self._oldest_hour = oldest
            self._samples = {key: each for key, each in self._samples.items() if key[1] >= oldest}
            self._mads = {key: each for key, each in self._mads.items() if key[1] > oldest}

    def _values(self, pattern: Pattern, hour: int, stop: int) -> Singles:
        """Return the template's scaled mean at each sampled position of `hour` before `stop`."""
        positions = range(hour * self._hour_count, stop, self._stride)
        known = self._samples.get((pattern, hour), np.empty(0, np.float32))
        if wanted := positions[len(known) :]:
            added = np.full(len(wanted), np.nan, np.float32)
            if stop > self.history.first_index:
                means, counts = network_means(
                    bank_of([pattern], self.history),
                    self.history,
                    np.zeros(len(wanted), np.int64),
                    np.arange(wanted.start, wanted.stop, wanted.step),
                    self._min_stations,
                )
                added[:] = means * np.sqrt(counts)
            known = self._samples[pattern, hour] = np.concatenate([known, added])
        known = known[: len(positions)]
        return known[~np.isnan(known)]


def _median(values: Singles) -> float:
    ordered = np.sort(values)  # several times quicker than np.median on so few
    return (float(ordered[len(values) // 2]) + float(ordered[(len(values) - 1) // 2])) / 2
