"""The best lag of many pairs of windows: one matrix product, and one pass over its result."""

import numba
import numpy as np

from pillan.model.arrays import Floats, Singles

# The products of one pass stay in the processor's cache.
_CORES_PER_PASS = 256


def best_lags(stretches: Floats, cores: Singles) -> tuple[Singles, Singles]:
    """Slide each row of `stretches` along each of `cores`, which have mean 0 and norm 1.

    Returns the height of each peak and its lag from the middle, both between samples. At 50 Hz,
    half a sample costs a 10 Hz signal a fifth of its correlation, so the sampled maximum would
    split a family by the accident of its timing.
    """
    length = cores.shape[1]
    sliding = _unit_windows(stretches, length)
    heights, lags = np.empty((2, len(stretches), len(cores)), np.float32)
    for first in range(0, len(cores), _CORES_PER_PASS):
        products = sliding.reshape(-1, length) @ cores[first : first + _CORES_PER_PASS].T
        _find_peaks(products.reshape(*sliding.shape[:2], -1), first, heights, lags)
    return heights, lags


@numba.njit(cache=True, nogil=True, fastmath={"reassoc"})
def _unit_windows(stretches: Floats, length: int) -> Singles:
    unit = np.empty((len(stretches), stretches.shape[1] - length + 1, length), np.float32)
    for row in range(len(stretches)):
        for lag in range(unit.shape[1]):
            window = stretches[row, lag : lag + length]
            mean, energy = window.mean(), 0.0
            for i in range(length):
                energy += (window[i] - mean) ** 2
            scale = 1 / np.sqrt(energy) if energy > 0 else 0.0
            for i in range(length):
                unit[row, lag, i] = (window[i] - mean) * scale
    return unit


@numba.njit(cache=True, nogil=True)
def _find_peaks(products: Singles, first: int, heights: Singles, lags: Singles) -> None:
    row_count, lag_count, count = products.shape
    tops, places = np.empty(count, np.float32), np.empty(count, np.int32)
    for row in range(row_count):
        tops[:], places[:] = -np.inf, 0
        for lag in range(lag_count):
            line = products[row, lag]
            for k in range(count):
                places[k] = lag if line[k] > tops[k] else places[k]
                tops[k] = max(line[k], tops[k])
        for k in range(count):
            best, top, fraction, rise = places[k], tops[k], 0.0, 0.0
            if 0 < best < lag_count - 1:
                before, after = products[row, best - 1, k], products[row, best + 1, k]
                curvature = before - 2 * top + after
                if curvature < 0:
                    fraction = 0.5 * (before - after) / curvature
                    rise = 0.25 * (after - before) * fraction
            heights[row, first + k] = min(top + rise, 1.0)
            lags[row, first + k] = best + fraction - lag_count // 2
