"""A causal band-pass that carries its state from one step to the next."""

from functools import lru_cache

import numba
import numpy as np
from scipy.signal import butter

from pillan.model.arrays import Floats

_CORNERS = 4
_MAX_SHARE_OF_RATE = 0.45
_SETTLING_PERIODS = 2.0


def passes(band_hz: tuple[float, float], rate_hz: float) -> bool:
    """Tell whether data at this rate holds any of the band."""
    return band_hz[0] < _MAX_SHARE_OF_RATE * rate_hz


def settling_s(band_hz: tuple[float, float]) -> float:
    """Return how long the filter rings after a gap."""
    return _SETTLING_PERIODS / band_hz[0]


@lru_cache(maxsize=256)
def _design(band_hz: tuple[float, float], rate_hz: float) -> Floats:
    high_hz = min(band_hz[1], _MAX_SHARE_OF_RATE * rate_hz)
    sections = butter(_CORNERS, (band_hz[0], high_hz), "bandpass", fs=rate_hz, output="sos")
    return np.ascontiguousarray(sections, dtype=np.float64)


class BandPass:
    """A four-corner Butterworth filter. Its output is NaN in a gap, and until it has settled."""

    def __init__(self, band_hz: tuple[float, float], rate_hz: float) -> None:
        self._sections = _design(band_hz, rate_hz)
        self._settling_count = round(settling_s(band_hz) * rate_hz)
        self._delays = np.zeros((len(self._sections), 2))
        self._offset = 0.0
        self._age = 0

    def __call__(self, samples: Floats) -> Floats:
        filtered = np.empty(len(samples))
        self._offset, self._age = _filter(
            np.ascontiguousarray(samples),
            filtered,
            self._sections,
            self._delays,
            self._offset,
            self._age,
            self._settling_count,
        )
        return filtered


@numba.njit(cache=True, nogil=True)
def _filter(
    samples: Floats,
    filtered: Floats,
    sections: Floats,
    delays: Floats,
    offset: float,
    age: int,
    settling_count: int,
) -> tuple[float, int]:
    for i in range(len(samples)):
        if np.isnan(samples[i]):
            filtered[i], age = np.nan, 0
            continue
        if age == 0:
            # Starting from the first sample's level spares the filter a step of the whole offset.
            offset = samples[i]
            delays[:] = 0.0
        value = samples[i] - offset
        for k in range(_CORNERS):
            out = sections[k, 0] * value + delays[k, 0]
            delays[k, 0] = sections[k, 1] * value - sections[k, 4] * out + delays[k, 1]
            delays[k, 1] = sections[k, 2] * value - sections[k, 5] * out
            value = out
        age += 1
        filtered[i] = value if age > settling_count else np.nan
    return offset, age
