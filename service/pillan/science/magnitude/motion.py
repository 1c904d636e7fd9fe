"""One channel's counts as ground velocity, as its envelope, and as a Wood–Anderson trace."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from pillan.model.arrays import Floats

Response = Callable[[Floats], np.ndarray]
"""Complex counts per m/s at frequencies in hertz."""

EDGE_S = 3.0
"""This much at either end of a record is spoilt by the taper and the filters."""

_WOOD_ANDERSON_POLES = (-5.49779 + 5.60886j, -5.49779 - 5.60886j)  # 0.8 s, damping 0.7
_WOOD_ANDERSON_LOW_HZ = 0.7  # below this, the microseism is larger than a small earthquake
_USABLE_SHARE = 0.4  # of the sample rate


class GroundSpectrum:
    """A record without gaps, divided by its response. Without one it stays in counts."""

    def __init__(self, counts: Floats, rate_hz: float, response: Response | None) -> None:
        self._count, self._rate_hz = len(counts), rate_hz
        self._size = fft.next_fast_len(self._count + round(EDGE_S * rate_hz), real=True)
        self._hz = fft.rfftfreq(self._size, 1 / rate_hz)[1:]
        from_end = np.minimum(np.arange(self._count), np.arange(self._count)[::-1])
        taper = np.sin(np.pi / 2 * np.minimum(from_end / (2 / 3 * EDGE_S * rate_hz), 1)) ** 2
        self._values = fft.rfft((counts - counts.mean()) * taper, self._size)[1:]
        # Towards the Nyquist frequency a response falls to nothing.
        self._values[self._hz > 0.45 * rate_hz] = 0
        if response is not None:
            gain = response(self._hz)
            self._values = np.divide(self._values, gain, out=0 * self._values, where=gain != 0)

    def velocity(self, band_hz: tuple[float, float]) -> Floats:
        return self._in_time(self._values * self._band(*band_hz))

    def envelope(
        self, band_hz: tuple[float, float], smoothing_s: float, *, is_flat: bool = False
    ) -> Floats:
        """Return the Hilbert envelope of the velocity, as a running mean.

        A filter that is run both ways halves its corners, and so takes a sixth from a signal at
        8 Hz in 1–10 Hz. A flat one falls as steeply outside the band, and takes a fiftieth.
        """
        band = self._flat_band(*band_hz) if is_flat else self._band(*band_hz)
        one_sided = np.append(0, 2 * self._values * band)
        envelope = np.abs(fft.ifft(one_sided, self._size))[: self._count]
        width = max(1, round(smoothing_s * self._rate_hz))
        return np.convolve(envelope, np.full(width, 1 / width), "same")

    def wood_anderson_nm(self) -> Floats:
        """Return the trace of a Wood–Anderson seismograph with a static magnification of 1."""
        s = 2j * np.pi * self._hz
        shape = s / (s - _WOOD_ANDERSON_POLES[0]) / (s - _WOOD_ANDERSON_POLES[1])
        band = self._band(_WOOD_ANDERSON_LOW_HZ, _USABLE_SHARE * self._rate_hz)
        return 1e9 * self._in_time(self._values * shape * band)

    def _band(self, low_hz: float, high_hz: float) -> Floats:
        """The gain of a four-pole Butterworth filter run both ways."""
        return np.asarray(1 / (1 + (low_hz / self._hz) ** 8) / (1 + (self._hz / high_hz) ** 8))

    def _flat_band(self, low_hz: float, high_hz: float) -> Floats:
        """The gain of an eight-pole Butterworth filter."""
        loss = (1 + (low_hz / self._hz) ** 16) * (1 + (self._hz / high_hz) ** 16)
        return np.asarray(loss**-0.5)

    def _in_time(self, values: np.ndarray) -> Floats:
        return np.asarray(fft.irfft(np.append(0, values), self._size)[: self._count])


def holds_band(rate_hz: float, band_hz: tuple[float, float]) -> bool:
    return band_hz[1] <= 0.5 * rate_hz


def above_noise(level: Floats | float, noise: float, min_snr: float) -> Floats:
    """Return the level with the noise's power taken out, or NaN where it is too near the noise."""
    clear = np.sqrt(np.maximum(np.square(level) - noise**2, 0))
    return np.where((np.asarray(level) >= min_snr * noise) & (clear > 0), clear, np.nan)
