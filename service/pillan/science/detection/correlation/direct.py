"""Correlations by their definition. Every figure that the matched filter reports is made here.

A result depends on the samples of its own windows alone, so it is the same to the last bit
however the stream was cut up and whatever lies beside it.
"""

import numba
import numpy as np

from pillan.model.arrays import Floats, Integers, Singles
from pillan.science.detection.correlation.bank import Bank
from pillan.science.detection.correlation.compiling import SUMMATION, kernel, subroutine
from pillan.science.detection.correlation.history import SampleBuffer

# Far outside any unit in use, and such that one over a norm fits a float32.
_MIN_ENERGY, _MAX_ENERGY = 1e-60, 1e60


def network_means(
    bank: Bank, history: SampleBuffer, members: Integers, positions: Integers, min_stations: int
) -> tuple[Floats, Integers]:
    """Return the mean correlation of each member of `bank` at its position, and over how many.

    The mean runs over the channels whose window is clean, and is NaN unless they belong to
    `min_stations` stations.
    """
    means, counts = np.empty(len(members)), np.empty(len(members), np.int64)
    columns = positions - history.first_index
    _means(bank, history.samples, history.count, members, columns, min_stations, means, counts)
    return means, counts


@subroutine
def is_clean(energy: float) -> bool:
    """Tell whether a window with this energy about its mean is neither flat nor broken."""
    return (energy > _MIN_ENERGY) & (energy < _MAX_ENERGY)


@numba.njit(no_cpython_wrapper=True, **SUMMATION)
def _sums(
    samples: Floats, row: int, start: int, shapes: Singles, trace: int
) -> tuple[float, float, float]:
    """Return a window's product with a shape, its sum and its sum of squares.

    Samples are measured from the first, so a flat window has no energy at all at any level.
    """
    level = samples[row, start]
    product = linear = square = 0.0
    for i in range(shapes.shape[1]):
        value = samples[row, np.uint64(start + i)] - level
        product += value * shapes[trace, i]
        linear += value
        square += value * value
    return product, linear, square


@subroutine
def compare(
    samples: Floats, stop: int, row: int, start: int, shapes: Singles, trace: int
) -> tuple[float, float]:
    """Return a window's product with a shape, and its energy about its mean."""
    if start < 0 or start + shapes.shape[1] > stop:
        return np.nan, np.nan
    product, linear, square = _sums(samples, row, start, shapes, trace)
    return product, square - linear * (linear / shapes.shape[1])


@kernel
def _means(
    bank: Bank,
    samples: Floats,
    stop: int,
    members: Integers,
    columns: Integers,
    min_stations: int,
    means: Floats,
    counts: Integers,
) -> None:
    for i in range(len(members)):
        summed, count, stations, is_counted = 0.0, 0, 0, False
        for trace in range(bank.starts[members[i]], bank.starts[members[i] + 1]):
            start = columns[i] + bank.offsets[trace]
            product, energy = compare(samples, stop, bank.rows[trace], start, bank.shapes, trace)
            is_counted &= not bank.opens_station[trace]
            if is_clean(energy):
                summed += product / np.sqrt(energy)
                count += 1
                stations += not is_counted
                is_counted = True
        means[i] = summed / count if stations >= min_stations else np.nan
        counts[i] = count
