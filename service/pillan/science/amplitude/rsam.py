"""RSAM and band amplitudes of one minute of one channel. Missing samples are left out."""

from collections.abc import Sequence
from functools import lru_cache
from math import nan
from typing import NamedTuple

import numba
import numpy as np

from pillan.model.arrays import Floats, Singles
from pillan.science.amplitude.spectra import Band, band_weights, window_spectra, within_rate

OCTAVES_HZ = ((0.5, 1.0), (1.0, 2.0), (2.0, 4.0), (4.0, 8.0), (8.0, 16.0))

_LEAST_SAMPLES_S = 10.0
_LEAST_WINDOWS = 3
_LEAST_SUSTAINED_WINDOWS = 8
_LEAST_HISS_RATE_HZ = 50


class Levels(NamedTuple):
    """RMS amplitudes in the unit of the samples, NaN where too little of the minute is there."""

    rms: float
    """In the tremor band."""
    sustained: float
    """The same in the window at the lower quartile, which a few earthquakes do not raise."""
    peak_hz: float
    """The strongest frequency in the tremor band."""
    octaves: list[float]
    hiss: float
    """The sustained level far above the tremor band."""
    whiteness: float
    """Amplitude per root hertz there, over that in the tremor band. It is 1 for white noise."""
    power: Floats
    """The mean spectrum in the tremor band."""
    frequencies_hz: Floats


def rsam(band_passed: Floats, rate_hz: float) -> float:
    """Return RSAM = Σ|x| / n, the mean absolute amplitude, or NaN from under 10 s of samples.

    After Endo and Murray (1991), Bull. Volcanol. 53, 533–545.

    >>> round(rsam(np.sin(np.arange(6000) * np.pi / 50), rate_hz=100), 2)  # 2/π
    0.64
    """
    total, count = _absolute_sum(band_passed)
    return total / count if count >= _LEAST_SAMPLES_S * rate_hz else nan


def measure_levels(rows: Sequence[Floats], rate_hz: float, tremor_band_hz: Band) -> list[Levels]:
    """Measure each of several minutes of equal length, with NaN for missing samples."""
    power, clean, frequencies_hz = window_spectra(rows, rate_hz)
    weights = _weights(len(frequencies_hz), float(frequencies_hz[1]), rate_hz, tremor_band_hz)
    counts = clean.sum(axis=1)
    shares = 1 / np.where(counts >= _LEAST_WINDOWS, counts, nan)[:, None]
    in_bands = (power @ weights).astype(np.float64)
    means = np.sqrt(in_bands.sum(axis=1) * shares)
    ordered = np.sort(np.where(clean[:, :, None], in_bands[:, :, :2], np.inf), axis=1)
    floors = np.sqrt(ordered[np.arange(len(rows)), counts // 4])
    floors[counts < _LEAST_SUSTAINED_WINDOWS] = nan
    densities = floors / np.sqrt(weights[:, :2].sum(axis=0))
    whiteness = densities[:, 1] / np.where(densities[:, 0] > 0, densities[:, 0], nan)
    inside = np.flatnonzero(weights[:, 0] != 0)
    band = slice(inside[0], inside[-1] + 1)
    spectra = power[:, :, band].sum(axis=1) * weights[band, 0] * shares
    band_hz = frequencies_hz[band]
    peaks_hz = np.where(means[:, 0] > 0, band_hz[spectra.argmax(axis=1)], nan)
    columns = means.tolist(), floors.tolist(), peaks_hz.tolist(), whiteness.tolist(), spectra
    return [
        Levels(mean[0], floor[0], peak_hz, mean[2:], floor[1], white, spectrum, band_hz)
        for mean, floor, peak_hz, white, spectrum in zip(*columns, strict=True)
    ]


@lru_cache(maxsize=64)
def _weights(count: int, step_hz: float, rate_hz: float, tremor_band_hz: Band) -> Singles:
    """Return a column each for the tremor band, the hiss and the octaves."""
    # At a low rate the top of the spectrum is within the band of earthquakes.
    top_hz = min(30.0, 0.4 * rate_hz) if rate_hz >= _LEAST_HISS_RATE_HZ else np.inf
    hiss_hz = (min(20.0, 0.3 * rate_hz), top_hz)
    bands_hz = [within_rate(tremor_band_hz, rate_hz), hiss_hz, *OCTAVES_HZ]
    frequencies_hz = step_hz * np.arange(count, dtype=np.float64)
    columns = [band_weights(frequencies_hz, each) for each in bands_hz]
    return np.column_stack(columns).astype(np.float32)


@numba.njit(cache=True, nogil=True, fastmath={"reassoc"})
def _absolute_sum(samples: Floats) -> tuple[float, int]:
    total, count = 0.0, 0
    for i in range(len(samples)):
        is_known = not np.isnan(samples[i])
        total += abs(samples[i]) if is_known else 0.0
        count += is_known
    return total, count
