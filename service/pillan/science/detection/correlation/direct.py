"""Correlations by their definition. Every figure that the matched filter reports is made here.

A result depends on the samples of its own windows alone, so it is the same to the last bit
however the stream was cut up and whatever lies beside it.
"""

from typing import Any

import numba
import numpy as np
from numba.extending import overload
from numpy.typing import NDArray

from pillan.model.arrays import Floats, Integers, Singles
from pillan.science.detection.correlation.bank import Bank
from pillan.science.detection.correlation.compiling import SUMMATION, kernel, subroutine
from pillan.science.detection.correlation.history import History
from pillan.science.detection.correlation.packs import PACK, load, repeat, total

# Far outside any unit in use, and such that one over a norm fits a float32.
_MIN_ENERGY, _MAX_ENERGY = 1e-60, 1e60
_MASKS = np.repeat(np.array([0, 1], np.float32), PACK)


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


@subroutine
def is_clean(energy: float) -> bool:
    """Tell whether a window with this energy about its mean is neither flat nor broken."""
    return (energy > _MIN_ENERGY) & (energy < _MAX_ENERGY)


def _sums(
    samples: NDArray[Any], row: int, start: int, shapes: Singles, trace: int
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


def _single_sums(
    samples: NDArray[Any], row: int, start: int, shapes: Singles, trace: int
) -> tuple[float, float, float]:
    """Do the same for float32 samples, at twice the speed that the compiler alone reaches."""
    length, level = shapes.shape[1], repeat(samples[row, start])
    # The last pack overlaps the one before it, so part of it is masked.
    linear = (load(samples, (row, start + length - PACK)) - level) * load(_MASKS, (length % PACK,))
    product, square = linear * load(shapes, (trace, length - PACK)), linear * linear
    for i in range(length // PACK):
        values = load(samples, (row, start + i * PACK)) - level
        product = product + values * load(shapes, (trace, i * PACK))
        linear, square = linear + values, square + values * values
    return total(product), total(linear), total(square)


@overload(_sums, jit_options=SUMMATION, strict=False)
def _sums_for(samples: Any, row: Any, start: Any, shapes: Any, trace: Any) -> Any:
    return _single_sums if samples.dtype == numba.float32 else _sums


@subroutine
def compare(
    samples: NDArray[Any], stop: int, row: int, start: int, shapes: Singles, trace: int
) -> tuple[float, float]:
    """Return a window's product with a shape, and its energy about its mean."""
    if start < 0 or start + shapes.shape[1] > stop:
        return np.nan, np.nan
    product, linear, square = _sums(samples, row, start, shapes, trace)
    return product, square - linear * (linear / shapes.shape[1])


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
