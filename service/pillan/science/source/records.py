"""An event's ground motion as the inversion takes it: one window's spectrum for each channel."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.channel import station_of
from pillan.model.errors import InputError
from pillan.model.time import SECOND_NS
from pillan.model.wording import listed
from pillan.science.magnitude.motion import GroundSpectrum, Response
from pillan.science.source.greens.library import Spectra

MARGIN_S = 8.0
"""With this much data on either side, the filter has settled within the window."""

DIRECTIONS = {"E": (1.0, 0.0, 0.0), "N": (0.0, 1.0, 0.0), "Z": (0.0, 0.0, 1.0)}

_TAPERED_SHARE = 0.08  # at each end
_LEAST_FREQUENCIES = 3
_SAMPLES_PER_PERIOD = 16
_PARALLEL_COSINE = 0.99


@dataclass(frozen=True)
class Passband:
    """The frequencies that a window holds within a band."""

    band_hz: tuple[float, float] = (0.3, 1.3)
    window_s: float = 12.0

    def __post_init__(self) -> None:
        low, high = self.band_hz
        if not low > 0 or len(self.frequencies_hz) < _LEAST_FREQUENCIES:
            raise InputError(
                f"A window of {self.window_s:g} s holds fewer than {_LEAST_FREQUENCIES} "
                f"frequencies from {low:g} to {high:g} Hz: widen the band or lengthen the window."
            )

    @property
    def frequencies_hz(self) -> Floats:
        low, high = (each * self.window_s for each in self.band_hz)
        return np.arange(np.ceil(low - 1e-9), np.floor(high + 1e-9) + 1) / self.window_s

    @property
    def times_s(self) -> Floats:
        count = round(_SAMPLES_PER_PERIOD * self.band_hz[1] * self.window_s)
        return np.linspace(0, self.window_s, count, endpoint=False)

    def analytic(self, spectra: Spectra) -> Spectra:
        """Return spectra on `times_s`. The real part is the signal, and the size its envelope."""
        waves = np.exp(2j * np.pi * np.outer(self.frequencies_hz, self.times_s))
        return np.asarray(2 * spectra @ waves)

    def displacement(
        self, samples: Floats, rate_hz: float, lead_s: float, response: Response | None = None
    ) -> Spectra:
        """Return the Fourier coefficients, in metres, of the window `lead_s` into the samples.

        They are velocity in m/s, or counts with a `response`. Velocity is what gets windowed, since
        near a source the displacement does not come back to zero.
        """
        velocity = GroundSpectrum(samples, rate_hz, response).velocity(self.band_hz)
        times_s = np.arange(len(samples)) / rate_hz - lead_s
        inside = (times_s >= 0) & (times_s < self.window_s)
        times_s, turns = times_s[inside], 2j * np.pi * self.frequencies_hz
        from_end = np.minimum(times_s, self.window_s - times_s) / (_TAPERED_SHARE * self.window_s)
        tapered = velocity[inside] * np.sin(np.pi / 2 * np.minimum(from_end, 1)) ** 2
        sums = tapered @ np.exp(-np.outer(times_s, turns))
        return np.asarray(sums / (turns * rate_hz * self.window_s))


class Motion(NamedTuple):
    """One channel's."""

    displacement: Spectra
    direction: tuple[float, float, float]
    """Where a positive sample points, as east, north and up."""


@dataclass(frozen=True, eq=False)
class Records:
    passband: Passband
    motions: Mapping[str, Motion]
    """By NET.STA.LOC.CHA."""
    start_ns: int = 0

    @property
    def channels(self) -> list[str]:
        return list(self.motions)

    @property
    def stations(self) -> list[str]:
        return list(dict.fromkeys(map(station_of, self.motions)))

    @classmethod
    def of_velocity(
        cls,
        channels: Sequence[str],
        velocity_m_s: Floats,
        rate_hz: float,
        lead_s: float = 0.0,
        passband: Passband | None = None,
    ) -> "Records":
        """Take a row for each channel, whose code ends in E, N or Z."""
        passband, motions = passband or Passband(), {}
        for channel, row in zip(channels, np.asarray(velocity_m_s, float), strict=True):
            _check_samples(channel, row, rate_hz, lead_s, passband)
            motions[channel] = Motion(passband.displacement(row, rate_hz, lead_s), _named(channel))
        return cls(passband, motions)

    @classmethod
    def of_stream(
        cls, stream: Any, start: Any, inventory: Any = None, passband: Passband | None = None
    ) -> "Records":
        """Take an ObsPy stream from `start` on: in counts with an inventory, or else in m/s."""
        passband, motions = passband or Passband(), {}
        wider = stream.slice(start - MARGIN_S, start + passband.window_s + MARGIN_S)
        ids = [trace.id for trace in wider]  # `merge` leaves an order that follows memory addresses
        for trace in sorted(wider.copy().merge(), key=lambda each: ids.index(each.id)):
            samples: Floats = np.ma.filled(np.ma.asarray(trace.data, float), np.nan)
            rate_hz = trace.stats.sampling_rate
            lead_s = (start.ns - trace.stats.starttime.ns) / SECOND_NS
            _check_samples(trace.id, samples, rate_hz, lead_s, passband)
            if inventory is None:
                response, direction = None, _named(trace.id)
            else:
                response, direction = _instrument(inventory, trace.id, start)
            spectrum = passband.displacement(samples, rate_hz, lead_s, response)
            motions[trace.id] = Motion(spectrum, direction)
        if parallel := parallel_channels(motions):
            raise InputError(f"The inventory makes {listed(parallel)} parallel: mend their angles.")
        return cls(passband, motions, start.ns)


def direction_of(azimuth_deg: float, dip_deg: float) -> tuple[float, float, float]:
    """Take SEED's angles, in which a dip of −90° is up."""
    azimuth, dip = np.radians([azimuth_deg, dip_deg])
    parts = np.cos(dip) * np.sin(azimuth), np.cos(dip) * np.cos(azimuth), -np.sin(dip)
    east, north, up = (round(float(each), 12) + 0.0 for each in parts)
    return east, north, up


def stated_direction(
    channel: str, azimuth_deg: float | None, dip_deg: float | None
) -> tuple[float, float, float] | None:
    """Take an inventory's angles, or else the channel's code. None if neither tells."""
    if channel.endswith("Z") and not dip_deg:  # many files hold 0 where nobody entered a dip
        return DIRECTIONS["Z"]
    if azimuth_deg is None and abs(dip_deg or 0) != 90:
        return DIRECTIONS.get(channel[-1])
    return direction_of(azimuth_deg or 0, dip_deg or 0)


def parallel_channels(motions: Mapping[str, Motion]) -> list[str]:
    """Return a sensor's components that share an axis, as when nobody entered their azimuths."""
    pairs = (
        (one, other)
        for one, other in combinations(motions, 2)
        if one[:-1] == other[:-1]
        and abs(np.dot(motions[one].direction, motions[other].direction)) > _PARALLEL_COSINE
    )
    return sorted({name for pair in pairs for name in pair})


def _named(channel: str) -> tuple[float, float, float]:
    if channel[-1:] not in DIRECTIONS:
        raise InputError(f"The direction of {channel} is unknown: rotate it to E, N or Z.")
    return DIRECTIONS[channel[-1]]


def _instrument(
    inventory: Any, channel: str, time: Any
) -> tuple[Response, tuple[float, float, float]]:
    try:
        response = inventory.get_response(channel, time)
    except Exception:  # ObsPy raises nothing narrower
        raise InputError(f"The inventory has no response for {channel} at {time}.") from None
    angles = inventory.get_orientation(channel, time)
    direction = stated_direction(channel, angles["azimuth"], angles["dip"]) or _named(channel)
    return lambda hz: response.get_evalresp_response_for_frequencies(hz, "VEL"), direction


def _check_samples(
    channel: str, samples: Floats, rate_hz: float, lead_s: float, passband: Passband
) -> None:
    is_short = (len(samples) + 1) / rate_hz < lead_s + passband.window_s or lead_s < -1 / rate_hz
    if is_short or not np.isfinite(samples).all():
        raise InputError(f"{channel} does not cover the window of {passband.window_s:g} s.")
    if passband.band_hz[1] > 0.45 * rate_hz:
        raise InputError(f"At {rate_hz:g} Hz, {channel} is sampled too slowly for the band.")
