"""A station's samples over a window, as both ways of locating take them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.signal import butter, sosfilt

from pillan.model.arrays import Floats

_MIN_KNOWN_SHARE = 0.3
_HIGHEST_SHARE_OF_RATE = 0.45


class Recording(NamedTuple):
    """The components of one sensor, with NaN for missing samples."""

    station: str
    point: Floats
    channels: tuple[str, ...]
    samples: Floats
    """One row per channel."""
    rate_hz: float
    start_s: float = 0.0
    """The time of the first sample, from an instant that all stations share."""

    @property
    def times_s(self) -> Floats:
        return self.start_s + np.arange(self.samples.shape[1]) / self.rate_hz

    def band_passed(self, band_hz: tuple[float, float]) -> "Recording | None":
        """Filter causally, keeping the gaps. Channels that are flat or mostly gap are dropped."""
        known = np.isfinite(self.samples)
        high_hz = min(band_hz[1], _HIGHEST_SHARE_OF_RATE * self.rate_hz)
        kept = [
            row
            for row, flags in enumerate(known)
            if flags.mean() >= _MIN_KNOWN_SHARE and np.ptp(self.samples[row, flags]) > 0
        ]
        if not kept or high_hz <= band_hz[0]:
            return None
        samples, known = self.samples[kept].astype(float), known[kept]
        for row, flags in zip(samples, known, strict=True):
            if not flags.all():
                row[~flags] = np.interp(np.flatnonzero(~flags), np.flatnonzero(flags), row[flags])
        passed = sosfilt(_band(band_hz[0], high_hz, self.rate_hz), samples - samples[:, :1])
        channels = tuple(self.channels[row] for row in kept)
        return self._replace(channels=channels, samples=np.where(known, passed, np.nan))


@lru_cache(64)
def _band(low_hz: float, high_hz: float, rate_hz: float) -> Floats:
    return np.asarray(butter(3, (low_hz, high_hz), "bandpass", fs=rate_hz, output="sos"))
