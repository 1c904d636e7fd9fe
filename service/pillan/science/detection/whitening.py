"""Correlation after whitening, which tells a repeat of a waveform from tremor of the same pitch.

Narrow-band signals correlate well at every cycle, whatever made them. With the spectrum made
flat, only a true repeat keeps one sharp peak. After Knapp and Carter (1976), IEEE Transactions on
Acoustics, Speech, and Signal Processing 24, 320-327.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import uniform_filter1d

from pillan.model.arrays import Floats

_SMOOTHED_BINS = 7
_TAPERED_SHARE = 0.1
# Further below the spectrum's peak there is only the leakage of the taper.
_WATER_LEVEL = 1e-4
_TINY = 1e-300


def whitened_correlation(samples: Floats, shapes: Floats) -> Floats:
    """Return each row's circular correlation with its shape, from lag 0, scaled to a norm of 1.

    C(f) = D(f) T*(f) / P(f), for data D, shape T, and the data's smoothed power P. Shapes may
    be shorter than the samples.
    """
    count, length = samples.shape[-1], shapes.shape[-1]
    ramp = max(1, round(_TAPERED_SHARE * length))
    data, shape = tapered_spectra(samples, ramp), tapered_spectra(shapes, ramp, count)
    cross = data * shape.conj() / smoothed_power(data, _SMOOTHED_BINS * count // length)
    correlation = fft.irfft(cross, count)
    return np.asarray(correlation / (np.linalg.norm(correlation, axis=-1, keepdims=True) + _TINY))


def in_deviations(correlation: Floats) -> Floats:
    """Return C / MAD, where MAD = median |C| is the correlation's deviation from zero.

    >>> in_deviations(np.array([0.1, -0.1, 0.1, -0.1, 0.8])).round()
    array([ 1., -1.,  1., -1.,  8.])
    """
    middle = len(correlation) // 2
    deviation = np.partition(np.abs(correlation), middle)[middle]
    return np.asarray(correlation / (deviation + 1e-3 * correlation.max() + _TINY))


def tapered_spectra(rows: Floats, ramp: int, count: int | None = None) -> NDArray[np.complex128]:
    """Transform rows about their means, with `ramp` samples tapered at either end."""
    centred = rows - rows.mean(axis=-1, keepdims=True)
    return np.asarray(fft.rfft(centred * _taper(rows.shape[-1], ramp), count))


def smoothed_power(spectra: NDArray[np.complex128], bins: int) -> Floats:
    """Return the running mean of the power over `bins`, kept above a water level."""
    power = uniform_filter1d(spectra.real**2 + spectra.imag**2, bins)
    return np.asarray(power + (_WATER_LEVEL * power.max(axis=-1, keepdims=True) + _TINY))


@lru_cache(maxsize=32)
def _taper(count: int, ramp: int) -> Floats:
    from_end = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
    return np.asarray(np.sin(0.5 * np.pi * np.minimum(from_end / ramp, 1)) ** 2)
