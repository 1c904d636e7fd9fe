"""Whether one source shakes all the stations, from the spectral width of their covariance matrix.

After Seydoux, Shapiro, de Rosny, Brenguier and Landès (2016), Geophysical Journal International
204, 1430-1442. It needs no quiet level, response or coordinates.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import uniform_filter1d

from pillan.model.arrays import Floats
from pillan.science.amplitude.spectra import Band

COHERENT_FROM = 0.25
"""Real noise, and real swarms with calm between their events, stay under 0.15."""

# Longer than the travel times and codas that differ between stations.
_WINDOW_S = 20
_LEAST_STATIONS, _LEAST_WINDOWS = 3, 16
_SMOOTHED_HZ = 1


def network_coherence(stations: Sequence[tuple[Floats, float]], band_hz: Band) -> float | None:
    """Return 0 for noise of each station's own, and towards 1 for a single source.

    Each station gives samples of the same few minutes, NaN where missing, and their rate in Hz.
    With eigenvalues λ₀ ≥ λ₁ ≥ …, the spectral width is σ = Σ i λᵢ / Σ λᵢ. The result is
    1 − σ / σ₀ in the best 1 Hz of the band, where σ₀ is the width with the phases shuffled.
    Only the calmer half of the windows count, so that separate earthquakes do not.

    >>> one_source = np.random.default_rng(0).normal(size=6000)
    >>> round(network_coherence([(one_source, 20.0)] * 3, band_hz=(1, 5)), 3)
    1.0
    """
    held = [_spectra(*each, band_hz) for each in stations if each[1] > 2 * band_hz[1]]
    held = [each for each in held if np.isfinite(each[:, 0]).sum() >= _LEAST_WINDOWS]
    if len(held) < _LEAST_STATIONS:
        return None
    count, bins = min(map(len, held)), _SMOOTHED_HZ * _WINDOW_S
    spectra = np.array([each[:count] for each in held])
    power = np.abs(np.nan_to_num(spectra)) ** 2
    ranks = np.where(np.isnan(spectra[:, :, 0]), np.inf, power.sum(axis=2)).argsort().argsort()
    calm = ranks.sum(axis=0).argsort(kind="stable")[: count // 2]
    tiny = np.finfo(float).tiny
    level = np.abs(uniform_filter1d(power[:, calm], bins)) + tiny
    whitened = np.nan_to_num(spectra[:, calm]) / np.sqrt(level)
    whitened /= np.linalg.norm(whitened, axis=1, keepdims=True) + tiny
    shuffled = whitened * np.exp(2j * np.pi * np.random.default_rng(0).random(whitened.shape))
    widths = uniform_filter1d(_spectral_widths(whitened), bins)
    return max(0.0, float(1 - widths.min() / _spectral_widths(shuffled).mean()))


def _spectra(samples: Floats, rate_hz: float, band_hz: Band) -> NDArray[np.complex128]:
    """Return them by window and frequency, on axes that are the same at any rate."""
    length = round(_WINDOW_S * rate_hz)
    starts = np.rint(np.arange(0, len(samples) - length + 1, _WINDOW_S / 2 * rate_hz)).astype(int)
    windows = sliding_window_view(samples, length)[starts]
    spectra = fft.rfft((windows - windows.mean(axis=1, keepdims=True)) * np.hanning(length))
    low, high = (round(each * _WINDOW_S) for each in band_hz)
    return np.asarray(spectra[:, low : high + 1])


def _spectral_widths(spectra: NDArray[np.complex128]) -> Floats:
    """Take spectra by station, window and frequency, and return the width at each frequency."""
    eigenvalues = np.linalg.svd(spectra.transpose(2, 0, 1), compute_uv=False) ** 2
    return np.asarray(eigenvalues @ np.arange(eigenvalues.shape[1]) / eigenvalues.sum(axis=1))
