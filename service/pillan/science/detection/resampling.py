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


@numba.njit(cache=True, nogil=True)
def _interpolate(
    samples: Floats, out: Floats, index: int, remainder: int, numerator: int, denominator: int
) -> None:
    stride, excess = numerator // denominator, numerator % denominator
    for i in range(len(out)):
        if remainder == 0:
            out[i] = samples[index] if 0 <= index < len(samples) else np.nan
        elif REACH - 1 <= index < len(samples) - REACH:
            total = 0.0
            for k in range(1 - REACH, REACH + 1):
                angle = np.pi * (k - remainder / denominator)
                weight = REACH * np.sin(angle) * np.sin(angle / REACH) / (angle * angle)
                total += weight * samples[index + k]
            out[i] = total
        else:
            out[i] = np.nan
        index, remainder = index + stride, remainder + excess
        if remainder >= denominator:
            index, remainder = index + 1, remainder - denominator
