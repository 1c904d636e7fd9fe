"""A simulated volcano's continuous waveforms, for any time, with the events that are in them."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pillan.model.arrays import Floats, Integers
from pillan.model.channel import Station, channel_id
from pillan.model.classes import EventClass
from pillan.model.errors import InputError
from pillan.model.segment import Segment
from pillan.model.spans import Span, clip, subtract
from pillan.model.time import HOUR_NS, MINUTE_NS, ceil_to, floor_to, to_ns
from pillan.simulate import signals
from pillan.simulate.llaima import STATIONS, SUMMIT, SUMMIT_ELEVATION_M
from pillan.simulate.scenario import (
    RATE_HZ,
    SAMPLE_NS,
    RandomStream,
    Scenario,
    Shaking,
    SimulatedEvent,
    Swarm,
    events_in_minute,
    gap_in_hour,
    random_for,
)
from pillan.simulate.signals import EVENT_SAMPLES, Arrivals, SimulatedStation

__all__ = ["Scenario", "SimulatedEvent", "SimulatedVolcano", "Swarm"]

NOISE_COUNTS = 40.0
"""RMS of the noise in 1–10 Hz where the site factor is 1."""

_CLIP_COUNTS = 2**23 - 1  # a 24-bit digitiser
_MINUTE_SAMPLES = 60 * RATE_HZ
_FADE_SAMPLES = 12 * RATE_HZ
_FADE_IN = np.sin(np.pi / 2 * (np.arange(_FADE_SAMPLES) + 0.5) / _FADE_SAMPLES)
_SWELL_NS = MINUTE_NS // 2
_CACHED_FAMILIES = 512
_DEFAULT_SCENARIO = Scenario()
_SUMMIT = SimulatedStation(*SUMMIT, SUMMIT_ELEVATION_M)


class SimulatedVolcano:
    """One vertical channel at 100 Hz for each station.

    Each UTC minute is made from the seed and its own time alone, so a sample is the same
    whatever span it is asked for in, and whatever was asked before.
    """

    def __init__(
        self,
        stations: Sequence[Station] = STATIONS,
        seed: int = 0,
        scenario: Scenario = _DEFAULT_SCENARIO,
    ) -> None:
        if not stations:
            raise InputError("A simulated volcano needs at least one station.")
        self.stations, self.seed, self.scenario = tuple(stations), seed, scenario
        self._sites = [_site(station) for station in stations]
        self._channels = [_vertical(station) for station in stations]
        self._counts = NOISE_COUNTS * np.array([[each.site_factor or 1.0] for each in stations])
        self._spectrum = signals.noise_spectrum(_MINUTE_SAMPLES + _FADE_SAMPLES, scenario.tremor)
        widest_km = max(signals.distances_km(site, self._sites).max() for site in self._sites)
        self._reach_ns = to_ns(widest_km / signals.VS_KM_S + EVENT_SAMPLES / RATE_HZ + 1)
        self._family = lru_cache(_CACHED_FAMILIES)(self._make_family)
        self._noise = lru_cache(2)(self._make_noise)
        self._minute = lru_cache(2)(self._make_minute)

    def channels(self) -> list[str]:
        return list(self._channels)

    def events(self, span: Span) -> list[SimulatedEvent]:
        """Return the events whose first onset is in `span`, in time order."""
        events = list(self.scenario.planted)
        for minute_ns in _steps(span, MINUTE_NS):
            events += events_in_minute(self.scenario, self.seed, minute_ns)
        inside = (event for event in events if span.start_ns <= event.time_ns < span.end_ns)
        return sorted(inside, key=lambda event: event.time_ns)

    def gaps(self, channel: str, span: Span) -> list[Span]:
        """Return the parts of `span` in which `channel` has no samples."""
        number = self._channels.index(channel)
        hours_ns = _steps(span, HOUR_NS) if self.scenario.gaps else ()
        return clip(filter(None, (gap_in_hour(self.seed, number, each) for each in hours_ns)), span)

    def source(self, family: int) -> SimulatedStation:
        """Return where an LP family's events happen."""
        return self._family(family)[0]

    def segments(self, span: Span) -> list[Segment]:
        """Return the samples whose times are in `span`, by channel and then by time."""
        span = Span(ceil_to(span.start_ns, SAMPLE_NS), ceil_to(span.end_ns, SAMPLE_NS))
        if span.duration_ns <= 0:
            return []
        minutes_ns = _steps(span, MINUTE_NS)
        counts = np.concatenate([self._minute(each) for each in minutes_ns], axis=1)
        return [
            Segment(channel, minutes_ns[0], float(RATE_HZ), row).between(*part)
            for channel, row in zip(self._channels, counts, strict=True)
            for part in subtract([span], self.gaps(channel, span))
        ]

    def _make_minute(self, minute_ns: int) -> NDArray[np.int32]:
        # Each minute's noise runs on into the next, and they cross-fade at constant power.
        fading = self._noise(minute_ns - MINUTE_NS)[:, _MINUTE_SAMPLES:] * _FADE_IN[::-1]
        motion = self._noise(minute_ns)[:, :_MINUTE_SAMPLES].copy()
        motion[:, :_FADE_SAMPLES] = motion[:, :_FADE_SAMPLES] * _FADE_IN + fading
        for event in self.events(Span(minute_ns - self._reach_ns, minute_ns + MINUTE_NS)):
            delays, waves = self._arrivals(event)
            onsets = (event.time_ns - minute_ns) // SAMPLE_NS + delays
            for row, wave, onset in zip(motion, waves, onsets.tolist(), strict=True):
                first, stop = max(onset, 0), min(onset + EVENT_SAMPLES, _MINUTE_SAMPLES)
                if first < stop:
                    row[first:stop] += event.strength * wave[first - onset : stop - onset]
        counts: Floats = np.rint(motion * self._counts).clip(-_CLIP_COUNTS, _CLIP_COUNTS)
        return counts.astype(np.int32)

    def _make_noise(self, minute_ns: int) -> Floats:
        random = random_for(self.seed, RandomStream.NOISE, minute_ns)
        motion = signals.noise(random, len(self._sites), self._spectrum)
        end_ns = minute_ns + motion.shape[1] * SAMPLE_NS
        for number, shaking in enumerate(self.scenario.shakings):
            if shaking.span.overlaps(Span(minute_ns, end_ns)):
                random = random_for(self.seed, RandomStream.SHAKING, number, minute_ns)
                motion += self._shake(shaking, random, np.arange(minute_ns, end_ns, SAMPLE_NS))
        return motion

    def _shake(self, shaking: Shaking, random: np.random.Generator, times_ns: Integers) -> Floats:
        gains = np.array([float(s.id in (shaking.stations or [s.id])) for s in self.stations])
        if shaking.from_summit:
            gains *= signals.path_gain(signals.distances_km(_SUMMIT, self._sites))
        inside_ns = np.minimum(times_ns - shaking.span.start_ns, shaking.span.end_ns - times_ns)
        envelope = shaking.strength * np.clip(inside_ns / _SWELL_NS, 0, 1)
        spectrum = signals.band_spectrum(len(times_ns), shaking.band_hz)
        return np.asarray(signals.noise(random, len(gains), spectrum) * np.outer(gains, envelope))

    def _make_family(self, family: int) -> tuple[SimulatedStation, Arrivals]:
        return self._make_lp(random_for(self.seed, RandomStream.FAMILY, family))

    def _make_lp(self, random: np.random.Generator) -> tuple[SimulatedStation, Arrivals]:
        source = signals.lp_source(random, _SUMMIT)
        distance_km = signals.distances_km(source, self._sites)
        envelope_s = self.scenario.lp_rise_s, self.scenario.lp_decay_s
        return source, signals.lp_arrivals(random, distance_km, *envelope_s)

    def _arrivals(self, event: SimulatedEvent) -> Arrivals:
        if event.family is not None:
            return self._family(event.family)[1]
        random = random_for(self.seed, RandomStream.SINGLE, event.time_ns)
        if event.event_class is EventClass.LP:
            return self._make_lp(random)[1]
        source = signals.vt_source(random, _SUMMIT)
        return signals.vt_arrivals(random, signals.distances_km(source, self._sites))


def _steps(span: Span, step_ns: int) -> range:
    return range(floor_to(span.start_ns, step_ns), span.end_ns, step_ns)


def _site(station: Station) -> SimulatedStation:
    if station.latitude is None or station.longitude is None:
        raise InputError(f"Station {station.id} needs coordinates to be simulated.")
    return SimulatedStation(station.latitude, station.longitude, station.elevation_m or 0.0)


def _vertical(station: Station) -> str:
    network, code = station.id.replace("*", "XX").split(".")
    choices = [channel_id(network, code, "", name) for name in ("HHZ", "EHZ")]
    if chosen := next(filter(station.takes, choices), None):
        return chosen
    raise InputError(f"Station {station.id} needs channel HHZ or EHZ to be simulated.")
