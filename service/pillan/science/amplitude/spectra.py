"""Power spectra of short windows, and the RMS amplitude in bands of them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numba
import numpy as np
from scipy import fft

from pillan.model.arrays import Flags, Floats, Singles

WINDOW_S = 6.0
"""Hann windows of this length overlap by half, so a minute has 19."""

_USABLE_SHARE_OF_RATE = 0.45

Band = tuple[float, float]


class Spectra(NamedTuple):
    power: Singles
    """By row, window and frequency. Over frequency it sums to the window's variance."""
    clean: Flags
    """By row and window: whether no sample is missing. The others have no power."""
    frequencies_hz: Floats


def window_spectra(rows: Sequence[Floats], rate_hz: float) -> Spectra:
    """Return Welch's periodograms of rows of one length, in which NaN is a missing sample."""
    taper = _taper(2 * int(WINDOW_S / 2 * rate_hz))
    count = max(0, 2 * len(rows[0]) // len(taper) - 1)
    windows = np.empty((len(rows), count, len(taper)), dtype=np.float32)
    clean = np.empty((len(rows), count), dtype=np.bool_)
    for row, own_windows, own_clean in zip(rows, windows, clean, strict=True):
        _cut_windows(row, taper, own_windows, own_clean)
    spectrum = fft.rfft(windows)
    power = np.square(spectrum.real) + np.square(spectrum.imag)
    return Spectra(power, clean, np.arange(power.shape[-1]) * (rate_hz / len(taper)))


def band_weights(frequencies_hz: Floats, band_hz: Band) -> Floats:
    """Return the share of each frequency bin that is in the band: NaN if the rate is too low."""
    if band_hz[1] > 2 * _USABLE_SHARE_OF_RATE * frequencies_hz[-1]:
        return np.full(len(frequencies_hz), np.nan)
    width_hz = frequencies_hz[1]
    low_hz, high_hz = (np.clip(frequencies_hz + side * width_hz, *band_hz) for side in (-0.5, 0.5))
    return np.asarray((high_hz - low_hz) / width_hz)


def within_rate(band_hz: Band, rate_hz: float) -> Band:
    """Return the part of a band that data at this rate holds, if it holds any."""
    top_hz = 0.999 * _USABLE_SHARE_OF_RATE * rate_hz
    return (band_hz[0], min(band_hz[1], top_hz)) if band_hz[0] < top_hz else band_hz


@lru_cache(maxsize=64)
def _taper(count: int) -> Floats:
    hann = np.sin(np.pi * np.arange(count) / count) ** 2
    return np.asarray(hann * np.sqrt(2 / (count * np.sum(hann**2))))


@numba.njit(cache=True, nogil=True, fastmath={"reassoc"})
def _cut_windows(samples: Floats, taper: Floats, windows: Singles, clean: Flags) -> None:
    count = len(taper)
    for k in range(len(windows)):
        part, window = samples[k * (count // 2) :], windows[k]
        total = 0.0
        for i in range(count):
            total += part[i]
        mean = total / count
        clean[k] = not np.isnan(mean)
        if clean[k]:
            for i in range(count):
                window[i] = (part[i] - mean) * taper[i]
        else:
            window[:] = 0.0
