"""The matched filter's kernel: the network mean of normalised correlations, as a stream.

A *lag* is the grid index at which a template's earliest window starts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from pillan.model.arrays import Floats, Integers, Singles
from pillan.model.channel import station_of
from pillan.model.detection import Template

NOISE_STRIDE = 45
"""Lags that are multiples of this are sampled for the noise level."""


class Peaks(NamedTuple):
    """Lags whose mean is above that of the lag before, and not below that of the lag after."""

    template: Integers
    """Position in the correlator's list."""
    lag: Integers
    mean: Floats


class CorrelationStep(NamedTuple):
    stop_lag: int
    """Every peak and noise sample before this lag has now been given."""
    peaks: Peaks
    first_noise_lag: int
    noise: Singles
    """Templates by sampled lags: the mean times the root of its number of channels, or NaN."""


class NetworkCorrelator:
    """Correlates templates of one length with successive blocks of band-passed data.

    At each lag the mean runs over the template's channels whose window holds no NaN and is not
    flat. It is undefined unless they belong to `min_stations` stations or more.
    """

    def __init__(
        self, templates: Sequence[Template], first_index: int, min_stations: int, floor: float
    ) -> None:
        self.channels = sorted({channel for each in templates for channel in each.channels})
        self._templates = templates
        self._min_stations, self._floor = min_stations, floor
        self._length = templates[0].waveforms.shape[1]
        self._reach = self._length - 1 + max(max(each.offsets) for each in templates)
        self._data = np.empty((len(self.channels), 0))
        self._first = first_index
        self._last_means = np.full((len(templates), 2), np.nan)

    def push(self, block: Floats) -> CorrelationStep:
        """Take the next samples, a row for each of `channels`, and return what they settle."""
        data = np.concatenate([self._data, block], axis=1)
        count = max(0, data.shape[1] - self._reach)
        mean, used = self._means(data, count)
        first = self._first
        self._data, self._first = data[:, count:], first + count

        padded = np.concatenate([self._last_means, mean], axis=1)
        self._last_means = padded[:, -2:]
        middle = padded[:, 1:-1]
        is_peak = (middle >= self._floor) & ~(middle <= padded[:, :-2]) & ~(middle < padded[:, 2:])
        template, position = np.nonzero(is_peak)
        sampled = slice(-first % NOISE_STRIDE, None, NOISE_STRIDE)
        return CorrelationStep(
            stop_lag=self._first - 1,
            peaks=Peaks(template, position + first - 1, middle[is_peak]),
            first_noise_lag=first + sampled.start,
            noise=(mean[:, sampled] * np.sqrt(used[:, sampled])).astype(np.float32),
        )

    def _means(self, data: Floats, count: int) -> tuple[Floats, Floats]:
        total, used, stations = np.zeros((3, len(self._templates), count))
        if count == 0:
            return total, used
        size = fft.next_fast_len(data.shape[1], real=True)
        filled = np.nan_to_num(data)
        spectra = fft.rfft(filled, size)
        scales = np.array([self._inverse_norms(row) for row in data])
        for k, template in enumerate(self._templates):
            rows = [self.channels.index(channel) for channel in template.channels]
            shapes = template.waveforms.astype(np.float64)
            shapes -= shapes.mean(axis=1, keepdims=True)
            shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
            products = fft.irfft(spectra[rows] * fft.rfft(shapes, size).conj(), size)
            clean: dict[str, Floats] = {}
            for row, product, offset in zip(rows, products, template.offsets, strict=True):
                scale = scales[row, offset : offset + count]
                total[k] += product[offset : offset + count] * scale
                used[k] += scale > 0
                station = station_of(self.channels[row])
                clean[station] = np.maximum(clean.get(station, 0.0), scale > 0)
            stations[k] = sum(clean.values())
        mean = np.where(stations >= self._min_stations, total / np.maximum(used, 1), np.nan)
        return np.clip(mean, -1, 1), used

    def _inverse_norms(self, samples: Floats) -> Floats:
        """Return one over each window's norm about its mean, or 0 where it is not clean."""

        def window_sums(values: Floats) -> Floats:
            running = np.concatenate([[0.0], np.cumsum(values)])
            return running[self._length :] - running[: -self._length]

        filled = np.nan_to_num(samples)
        energy = window_sums(filled**2) - window_sums(filled) ** 2 / self._length
        clean = (window_sums(np.isnan(samples) * 1.0) == 0) & (energy > 1e-14 * filled @ filled)
        return np.where(clean, 1 / np.sqrt(np.where(clean, energy, 1)), 0)
