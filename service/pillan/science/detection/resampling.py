"""Band-limited data moved from one UTC grid to another."""

import numba
import numpy as np

from pillan.model.arrays import Floats
from pillan.science.detection.grid import SampleGrid

REACH = 8
"""How many samples on either side of an output sample it is made from."""


def resample(
    samples: Floats, grid: SampleGrid, first: int, target: SampleGrid, start: int, stop: int
) -> Floats:
    """Return indices `start` up to `stop` of `target` from `samples`, which begin at `first`.

    The input must hold nothing above the target's Nyquist frequency. Where the grids share a
    point the sample is taken as it is; elsewhere it is interpolated with a Lanczos kernel.
    The result is NaN wherever a sample that it needs is missing.
    """
    numerator, denominator = grid.samples * target.seconds, grid.seconds * target.samples
    whole, remainder = divmod(start * numerator, denominator)
    resampled = np.empty(stop - start)
    _interpolate(samples, resampled, whole - first, remainder, numerator, denominator)
    return resampled


def window_at(samples: Floats, start: float, count: int) -> Floats:
    """Return `count` samples from a position that may lie between two, NaN beyond the ends."""
    whole, hundredths = divmod(round(100 * start), 100)
    window = np.empty(count)
    _interpolate(samples, window, whole, hundredths, 100, 100)
    return window


@numba.njit(cache=True, nogil=True)
def _interpolate(
    samples: Floats, out: Floats, index: int, remainder: int, numerator: int, denominator: int
) -> None:
    stride, excess = numerator // denominator, numerator % denominator
    weights, weights_remainder = np.empty(2 * REACH), 0
    for i in range(len(out)):
        if remainder == 0:
            out[i] = samples[index] if 0 <= index < len(samples) else np.nan
        elif REACH - 1 <= index < len(samples) - REACH:
            if remainder != weights_remainder:
                weights_remainder = remainder
                for k in range(2 * REACH):
                    angle = np.pi * (k + 1 - REACH - remainder / denominator)
                    weights[k] = REACH * np.sin(angle) * np.sin(angle / REACH) / (angle * angle)
            out[i] = 0.0
            for k in range(2 * REACH):
                out[i] += weights[k] * samples[index + k + 1 - REACH]
        else:
            out[i] = np.nan
        index, remainder = index + stride, remainder + excess
        if remainder >= denominator:
            index, remainder = index + 1, remainder - denominator
