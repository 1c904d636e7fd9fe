"""Simulated correlation functions and noise records, whose velocity change is known exactly."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from pillan.model.arrays import Floats

_TONES = 300
_DECAY_S = 12.0


class SimulatedCoda:
    """A sum of decaying tones, so that it can be stretched with no interpolation."""

    def __init__(self, seed: int, band_hz: tuple[float, float] = (0.2, 8.0), even: bool = False):
        self._random, self._band_hz, self._even = np.random.default_rng(seed), band_hz, even
        self._radians_per_s = 2 * np.pi * self._random.uniform(*band_hz, _TONES)
        self._phases = self._random.uniform(0, 2 * np.pi, _TONES) * (not even)
        self._sizes = self._random.normal(size=_TONES) * np.sqrt(2 / _TONES)

    def at(self, lags_s: Floats) -> Floats:
        """Return the coda at evenly spaced lags.

        Each lag is a block's start plus an offset, so the tones are needed only at those.
        """
        size = math.isqrt(lags_s.size) + 1
        offsets_s = np.arange(size) * (lags_s[-1] - lags_s[0]) / (lags_s.size - 1)
        at_starts = np.exp(1j * (np.outer(lags_s[::size], self._radians_per_s) + self._phases))
        turns = np.exp(1j * np.outer(self._radians_per_s, offsets_s))
        tones = ((self._sizes * at_starts) @ turns).real.ravel()[: lags_s.size]
        return np.asarray(tones * np.exp(-np.abs(lags_s) / _DECAY_S))

    def days(
        self,
        dvv_percent: ArrayLike,
        noise: float = 0.2,
        rate_hz: float = 20.0,
        max_lag_s: float = 15.0,
        clock_s: ArrayLike = 0.0,
    ) -> Floats:
        """Return a function for each change. The coda's size is 0.5 at a lag of 8 s."""
        half = round(max_lag_s * rate_hz)
        lags_s = np.arange(-half, half + 1) / rate_hz - np.reshape(clock_s, (-1, 1))
        lags_s = lags_s * (1 + np.reshape(dvv_percent, (-1, 1)) / 100)
        # Sixty samples in the shortest period keep a straight line between two within 0.2 %.
        fine_s = np.arange(lags_s.min() - 1, lags_s.max() + 1, 1 / (60 * self._band_hz[1]))
        rest = band_noise(self._random, lags_s.shape, rate_hz, self._band_hz)
        rest = (rest + rest[:, ::-1]) / np.sqrt(2) if self._even else rest
        return np.asarray(np.interp(lags_s, fine_s, self.at(fine_s)) + noise * rest)


def band_noise(
    random: np.random.Generator,
    shape: tuple[int, ...],
    rate_hz: float,
    band_hz: tuple[float, float],
) -> Floats:
    """Return Gaussian noise of unit size, flat in the band."""
    length = fft.next_fast_len(shape[-1], real=True)
    hz = fft.rfftfreq(length, 1 / rate_hz)
    inside = (hz >= band_hz[0]) & (hz <= band_hz[1])
    spectra = fft.rfft(random.normal(size=(*shape[:-1], length))) * inside
    return np.asarray(fft.irfft(spectra, length)[..., : shape[-1]] / np.sqrt(inside.mean()))
