"""One event's peak velocity and corner frequency at one channel, for the scaling laws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.errors import InputError
from pillan.science.health.clipping import Extreme, extremes_of, rails_among
from pillan.science.magnitude.motion import EDGE_S, GroundSpectrum, Response
from pillan.science.source.corners import Corner, fit_corner

_ONSET_SHARE = 0.4  # of the window, so that the taper hardly touches the pulse
_EARLY_S = 1.0


class Measurement(NamedTuple):
    peak: float
    """Of the velocity within the band, in m/s or in counts."""
    is_clipped: bool
    corner: Corner | None
    """None if it is clipped, or too near the noise."""
    extremes: tuple[Extreme, ...] = ()


@dataclass(frozen=True)
class Gauge:
    band_hz: tuple[float, float] = (0.3, 7.0)
    window_s: float = 10.0
    min_snr: float = 2.0

    @property
    def before_s(self) -> float:
        """A record starts this long before the onset: a window of noise precedes the event's."""
        return EDGE_S + (1 + _ONSET_SHARE) * self.window_s

    @property
    def after_s(self) -> float:
        """The event's window ends this long after its onset."""
        return (1 - _ONSET_SHARE) * self.window_s

    @property
    def length_s(self) -> float:
        return 2 * (EDGE_S + self.window_s)

    def suits(self, rate_hz: float) -> bool:
        return self.band_hz[1] <= 0.4 * rate_hz

    def measure(
        self, samples: Floats, rate_hz: float, response: Response | None = None
    ) -> Measurement:
        """Take `length_s` of velocity or counts, from `before_s` before the onset."""
        edge, count = round(EDGE_S * rate_hz), round(self.window_s * rate_hz)
        if len(samples) < edge + 2 * count or not np.isfinite(samples).all():
            raise InputError(f"A record needs {self.length_s:g} s of samples without a gap.")
        if not self.suits(rate_hz):
            raise InputError(f"At {rate_hz:g} Hz, a record is sampled too slowly for the band.")
        noise, signal = slice(edge, edge + count), slice(edge + count, edge + 2 * count)
        event = slice(round((self.before_s - _EARLY_S) * rate_hz), signal.stop)
        velocity = GroundSpectrum(samples, rate_hz, response).velocity(self.band_hz)
        peak = float(np.abs(velocity[event]).max())
        if rails_among(extremes := extremes_of(samples[event])):
            return Measurement(peak, True, None, extremes)

        def of_displacement(hz: Floats) -> np.ndarray:
            return np.asarray(2j * np.pi * hz * (response(hz) if response else 1))

        wider_hz = self.band_hz[0] / 2, np.inf
        moved = GroundSpectrum(samples, rate_hz, of_displacement).velocity(wider_hz)
        corner = fit_corner(moved[signal], rate_hz, moved[noise], self.band_hz, self.min_snr)
        return Measurement(peak, False, corner, extremes)

    def measure_trace(self, trace: Any, onset: Any) -> Measurement:
        """Take an ObsPy trace in m/s or counts, and the event's onset there."""
        first = round((onset - self.before_s - trace.stats.starttime) * trace.stats.sampling_rate)
        count = round(self.length_s * trace.stats.sampling_rate) if first >= 0 else 0
        samples: Floats = np.ma.filled(np.ma.asarray(trace.data[first:][:count], float), np.nan)
        return self.measure(samples, trace.stats.sampling_rate)


def with_clipping(measurements: Sequence[Measurement]) -> list[Measurement]:
    """Find one channel's rails from all its events, and mark even those that only touch one."""
    rails = rails_among(extreme for each in measurements for extreme in each.extremes)
    return [
        each._replace(is_clipped=True, corner=None)
        if any(extreme.value in rails for extreme in each.extremes)
        else each
        for each in measurements
    ]
