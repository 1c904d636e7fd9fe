"""The ground motion of simulated earthquakes and noise, in units of the noise's RMS in 1–10 Hz.

An arrival is band-limited noise under a decaying envelope, as scattering makes it in an edifice.
It has the right time, amplitude and band, and is no solution of the wave equation.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from pillan.model.arrays import Floats, Integers, Singles
from pillan.model.constants import KM_PER_DEGREE
from pillan.simulate.scenario import RATE_HZ

VS_KM_S = 2.5
VP_KM_S = VS_KM_S * 3**0.5
EVENT_SAMPLES = 20 * RATE_HZ

_REFERENCE_KM = 5.0
_NEAREST_KM = 0.5
_LOSS_PER_KM = np.pi * 3.0 / (100 * VS_KM_S)  # πf / Qβ, at 3 Hz with Q = 100
_STRENGTH_SAMPLES = 2 * RATE_HZ
_MICROSEISM_RMS = 4.0

_TIME_S = np.arange(EVENT_SAMPLES) / RATE_HZ


class SimulatedStation(NamedTuple):
    latitude: float
    longitude: float
    elevation_m: float


class Arrivals(NamedTuple):
    """One earthquake of strength 1, with a row for each station."""

    delays: Integers
    """Samples from the first onset to each station's."""
    motion: Singles
    """From each station's own onset."""


def lp_source(random: np.random.Generator, summit: SimulatedStation) -> SimulatedStation:
    """Return a shallow place within 2 km of the summit."""
    radius_km = 2.0 * random.random() ** 0.5
    return _beside(random, summit, radius_km, 0.5 * radius_km + random.uniform(0.1, 0.6))


def vt_source(random: np.random.Generator, summit: SimulatedStation) -> SimulatedStation:
    """Return a place within 4 km of the summit and 3 to 6 km below it."""
    return _beside(random, summit, 4.0 * random.random() ** 0.5, random.uniform(3, 6))


def distances_km(source: SimulatedStation, sites: Sequence[SimulatedStation]) -> Floats:
    east_km = KM_PER_DEGREE * np.cos(np.radians(source.latitude))
    apart = (np.array(sites) - source) * (KM_PER_DEGREE, east_km, 0.001)
    return np.asarray(np.linalg.norm(apart, axis=1))


def lp_arrivals(
    random: np.random.Generator, distance_km: Floats, rise_s: float, decay_s: float
) -> Arrivals:
    """Return one arrival at the S velocity, in 1–5 Hz, with a waveform of its own on each path."""
    frequency_hz = fft.rfftfreq(EVENT_SAMPLES, 1 / RATE_HZ)
    carrier = _coloured(random, len(distance_km), _band(frequency_hz, 1.05, 4.9, 16))
    motion = _even(carrier) * _envelope(_TIME_S, rise_s, decay_s)
    return _arrivals(motion, distance_km, VS_KM_S)


def vt_arrivals(random: np.random.Generator, distance_km: Floats) -> Arrivals:
    """Return a sharp broadband P, and a larger S at lower frequencies."""
    frequency_hz = fft.rfftfreq(EVENT_SAMPLES, 1 / RATE_HZ)
    s_after_p_s = (distance_km / VS_KM_S - distance_km / VP_KM_S)[:, None]
    p_wave = _coloured(random, len(distance_km), _band(frequency_hz, 3, 16, 4))
    s_wave = _coloured(random, len(distance_km), _band(frequency_hz, 2, 12, 4))
    motion = p_wave * _envelope(_TIME_S, rise_s=0.02, decay_s=1.5)
    motion += 1.5 * s_wave * _envelope(_TIME_S - s_after_p_s, rise_s=0.05, decay_s=1.5)
    return _arrivals(motion, distance_km, VP_KM_S)


def noise_spectrum(count: int, tremor: float) -> Floats:
    """Return the amplitudes for `noise`: a floor that falls above 3 Hz, microseism and tremor."""
    frequency_hz = fft.rfftfreq(count, 1 / RATE_HZ)
    floor = 1 / (1 + (frequency_hz / 3) ** 2)
    floor /= floor[(frequency_hz >= 1) & (frequency_hz < 10)].sum()
    microseism = np.exp(-(((frequency_hz - 0.2) / 0.07) ** 2))
    hum = np.exp(-(((frequency_hz - 2.0) / 0.7) ** 2))
    power = floor + _MICROSEISM_RMS**2 * microseism / microseism.sum() + tremor**2 * hum / hum.sum()
    return np.asarray(np.sqrt(power))


def band_spectrum(count: int, band_hz: tuple[float, float]) -> Floats:
    """Return the amplitudes for `noise` of unit RMS in a band."""
    amplitudes = _band(fft.rfftfreq(count, 1 / RATE_HZ), *band_hz, 8)
    return np.asarray(amplitudes / np.linalg.norm(amplitudes))


def path_gain(distance_km: Floats) -> Floats:
    """Return the amplitude over that at 5 km."""
    path_km = np.maximum(distance_km, _NEAREST_KM)
    return np.asarray(_REFERENCE_KM / path_km * np.exp(_LOSS_PER_KM * (_REFERENCE_KM - path_km)))


def noise(random: np.random.Generator, rows: int, amplitudes: Floats) -> Floats:
    """Return independent rows of Gaussian noise whose variance is the sum of `amplitudes`²."""
    spectrum = random.standard_normal((rows, 2 * len(amplitudes))).view(np.complex128)
    return np.asarray(fft.irfft(spectrum * (amplitudes / 2), norm="forward"))


def _beside(
    random: np.random.Generator, summit: SimulatedStation, radius_km: float, down_km: float
) -> SimulatedStation:
    azimuth = random.uniform(0, 2 * np.pi)
    north, east = radius_km / KM_PER_DEGREE * np.array([np.cos(azimuth), np.sin(azimuth)])
    return SimulatedStation(
        float(summit.latitude + north),
        float(summit.longitude + east / np.cos(np.radians(summit.latitude))),
        summit.elevation_m - 1000 * down_km,
    )


def _band(frequency_hz: Floats, low_hz: float, high_hz: float, order: int) -> Floats:
    rising = (frequency_hz / low_hz) ** order
    return np.asarray(rising / (1 + rising) / (1 + (frequency_hz / high_hz) ** order))


def _coloured(random: np.random.Generator, rows: int, amplitudes: Floats) -> Floats:
    return noise(random, rows, amplitudes / np.linalg.norm(amplitudes))


def _even(carrier: Floats) -> Floats:
    """Level the chance swells of narrow-band noise, which would blur the onset and its strength."""
    spectrum = fft.rfft(carrier**2)
    spectrum *= np.exp(-((fft.rfftfreq(EVENT_SAMPLES, 1 / RATE_HZ) / 1.0) ** 2))
    return np.asarray(carrier / np.sqrt(fft.irfft(spectrum)))


def _envelope(time_s: Floats, rise_s: float, decay_s: float) -> Floats:
    after_s = np.maximum(time_s, 0)
    return np.asarray(-np.expm1(-after_s / rise_s) * np.exp(-after_s / decay_s))


def _arrivals(motion: Floats, distance_km: Floats, speed_km_s: float) -> Arrivals:
    gain = path_gain(distance_km)
    gain /= np.sqrt(np.mean(motion[:, :_STRENGTH_SAMPLES] ** 2, axis=1))
    fade = np.minimum(1, _TIME_S[::-1] / 4)  # or a large event would end in a step
    delays = np.rint((distance_km - distance_km.min()) / speed_km_s * RATE_HZ).astype(np.int64)
    return Arrivals(delays, (motion * gain[:, None] * fade).astype(np.float32))
