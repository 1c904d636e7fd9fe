"""Smoothed envelopes of the stations, on one time axis."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from scipy.signal import hilbert

from pillan.model.arrays import Floats
from pillan.science.location.recordings import Recording

_SAMPLES_PER_PERIOD = 10
_HALF_POWER = np.sqrt(np.log(2)) / (2 * np.pi)  # a Gaussian's width times its corner frequency


class Envelopes(NamedTuple):
    stations: list[str]
    points: Floats
    samples: Floats
    """One row per station."""
    rate_hz: float


def smoothing_for(length_s: float) -> float:
    """Return the corner in Hz: 2 for an event of 12 s or less, down to 0.2 for 2 min of tremor."""
    return float(np.clip(24 / length_s, 0.2, 2.0))


def envelopes_of(
    recordings: Iterable[Recording],
    window_s: tuple[float, float],
    band_hz: tuple[float, float],
    smoothing_hz: float,
) -> Envelopes:
    """Return the smoothed Hilbert envelope of each usable station, over all its components.

    A gap takes the envelope's mean, so that it adds nothing to a correlation.
    """
    rate_hz = _SAMPLES_PER_PERIOD * smoothing_hz
    times_s = np.arange(*window_s, 1 / rate_hz)
    stations, points, rows = [], [], []
    for recording in filter(None, (each.band_passed(band_hz) for each in recordings)):
        count = recording.samples.shape[1]
        analytic = hilbert(np.nan_to_num(recording.samples), fft.next_fast_len(count))[:, :count]
        known = np.asarray(np.isfinite(recording.samples).all(axis=0), float)
        # Means of short blocks first, so that the smoothing costs little at any length.
        block = max(int(recording.rate_hz / rate_hz / 2), 1)
        weight, size, own_s = (
            each[: count - count % block].reshape(-1, block).mean(axis=1)
            for each in (known, np.linalg.norm(analytic, axis=0) * known, recording.times_s)
        )
        width = _HALF_POWER / smoothing_hz * recording.rate_hz / block
        weight, size = (
            np.interp(times_s, own_s, gaussian_filter1d(each, width), 0, 0)
            for each in (weight, size)
        )
        if (sound := weight > 0.5).mean() > 0.5:
            envelope = size / np.maximum(weight, 0.5)
            rows.append(np.where(sound, envelope, envelope[sound].mean()))
            stations.append(recording.station)
            points.append(recording.point)
    samples = np.reshape(rows, (len(rows), times_s.size))
    return Envelopes(stations, np.reshape(points, (-1, 3)), samples, rate_hz)
