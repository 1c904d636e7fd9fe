"""Correlations by their definition. Every figure that the matched filter reports is made here.

A result depends on the samples of its own windows alone, so it is the same to the last bit
however the stream was cut up and whatever lies beside it.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pillan.model.arrays import Floats, Integers, Singles
from pillan.science.detection.correlation.bank import Bank
from pillan.science.detection.correlation.history import History
from pillan.science.detection.correlation.packs import kernel, subroutine, summation

# Far outside any unit in use, and such that one over a norm fits a float32.
_MIN_ENERGY, _MAX_ENERGY = 1e-60, 1e60


def network_means(
    bank: Bank, history: History, members: Integers, positions: Integers, min_stations: int
) -> tuple[Floats, Integers]:
    """Return the mean correlation of each member of `bank` at its position, and over how many.

    The mean runs over the channels whose window is clean, and is NaN unless they belong to
    `min_stations` stations. The sums have the precision of the history.
    """
    means, counts = np.empty(len(members)), np.empty(len(members), np.int64)
    columns = positions - history.first_index
    _means(bank, history.samples, history.count, members, columns, min_stations, means, counts)
    return means, counts


def trace_moments(bank: Bank, history: History, first_position: int, count: int) -> Floats:
    """Return products with the shapes and the windows' energies, each traces by positions.

    Both are NaN where a window is not clean.
    """
    moments = np.empty((2, len(bank.rows), count))
    _moments(bank, history.samples, history.count, first_position - history.first_index, moments)
    return moments


@subroutine
def is_clean(energy: float) -> bool:
    """Tell whether a window with this energy about its mean is neither flat nor broken."""
    return (energy > _MIN_ENERGY) & (energy < _MAX_ENERGY)


@summation
def _compare(
    samples: NDArray[Any], stop: int, row: int, start: int, shapes: Singles, trace: int
) -> tuple[float, float]:
    """Return a window's product with a shape, and its energy about its mean."""
    length = shapes.shape[1]
    if start < 0 or start + length > stop:
        return np.nan, np.nan
    # Measured from its own first sample, a flat window has no energy at all at any level.
    level = samples[row, start]
    product = linear = square = level - level
    for i in range(length):
        value = samples[row, np.uint64(start + i)] - level
        product += value * shapes[trace, i]
        linear += value
        square += value * value
    return product, square - linear * (linear / length)


@kernel
def _means(
    bank: Bank,
    samples: NDArray[Any],
    stop: int,
    members: Integers,
    columns: Integers,
    min_stations: int,
    means: Floats,
    counts: Integers,
) -> None:
    for i in range(len(members)):
        total, count, stations, is_counted = 0.0, 0, 0, False
        for trace in range(bank.starts[members[i]], bank.starts[members[i] + 1]):
            start = columns[i] + bank.offsets[trace]
            product, energy = _compare(samples, stop, bank.rows[trace], start, bank.shapes, trace)
            is_counted &= not bank.opens_station[trace]
            if is_clean(energy):
                total += product / np.sqrt(energy)
                count += 1
                stations += not is_counted
                is_counted = True
        means[i] = total / count if stations >= min_stations else np.nan
        counts[i] = count


@kernel
def _moments(bank: Bank, samples: Floats, stop: int, column: int, moments: Floats) -> None:
    for trace in range(len(bank.rows)):
        for i in range(moments.shape[2]):
            start = column + i + bank.offsets[trace]
            product, energy = _compare(samples, stop, bank.rows[trace], start, bank.shapes, trace)
            moments[0, trace, i] = product if is_clean(energy) else np.nan
            moments[1, trace, i] = energy if is_clean(energy) else np.nan
