"""Raw samples to the sign of ground velocity, which an earthquake cannot dominate."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from pillan.model.arrays import Floats, Singles
from pillan.science.detection.grid import SampleGrid, grid_for
from pillan.science.detection.resampling import resample

WINDOW_S = 3600
"""A day is worked on in windows of this length, so its raw samples are never all in memory."""

Response = Callable[[Floats], NDArray[np.complex128]]
"""Counts per m/s at frequencies in hertz."""

_WATER_LEVEL = 1e-3
_UPPER_SKIRT = 1.25
_TAPER_PERIODS = 2
# Whitening by a spectrum smoothed over 0.5 Hz leaves an autocorrelation's coda in place.
_WHITENING_BINS = round(0.5 * WINDOW_S)


@dataclass(frozen=True)
class NoiseRecipe:
    rate_hz: int = 50
    band_hz: tuple[float, float] = (0.2, 10.0)
    """Flat between these, with cosine skirts down to half the one and up to 1.25 of the other."""
    max_lag_s: float = 60.0
    whiten: bool = True

    def held_hz(self, source_rate_hz: float) -> tuple[float, float]:
        """Return the band that is kept of a channel with that sample rate."""
        nyquist_hz = min(source_rate_hz, self.rate_hz) / 2
        return self.band_hz[0], min(self.band_hz[1], nyquist_hz / _UPPER_SKIRT)


class NoiseWindow(NamedTuple):
    """Up to `WINDOW_S` of one station from the start of a window, with NaN for gaps."""

    samples: Floats
    rate_hz: float
    response: Response | None = None


class Signs(NamedTuple):
    signs: Singles
    """A row for each record: ±1, and 0 in gaps and beside them."""
    seconds: Singles
    """A row for each record: 1 for each second of the window that has data."""


class OneBit:
    """Removes the response, resamples and optionally whitens, all in one spectrum."""

    def __init__(self, recipe: NoiseRecipe) -> None:
        self._recipe = recipe
        self._taper_s = _TAPER_PERIODS / recipe.band_hz[0]
        self._filters: dict[tuple[int, Response | None], NDArray[np.complex64]] = {}

    def __call__(self, records: Sequence[NoiseWindow]) -> Signs:
        rate_hz = self._recipe.rate_hz
        signs = np.zeros((len(records), WINDOW_S * rate_hz), np.float32)
        seconds = np.zeros((len(records), WINDOW_S), np.float32)
        rows_by_rate = defaultdict(list)
        records = [_at_whole_rate(each) for each in records]
        for row, record in enumerate(records):
            rows_by_rate[int(record.rate_hz)].append(row)
        # Rows that are transformed together share the processor's vector lanes.
        for source_hz, rows in rows_by_rate.items():
            tapered = np.zeros((len(rows), WINDOW_S * source_hz), np.float32)
            runs = [
                self._taper_runs(records[row].samples, source_hz, out)
                for row, out in zip(rows, tapered, strict=True)
            ]
            velocities = self._velocities(tapered, source_hz, [records[r].response for r in rows])
            for row, velocity, own in zip(rows, velocities, runs, strict=True):
                for start_s, end_s in own:
                    seconds[row, round(start_s) : round(end_s)] = 1
                    clear_s = start_s + self._taper_s, end_s - self._taper_s
                    clear = slice(*(round(each * rate_hz) for each in clear_s))
                    np.sign(velocity[clear], out=signs[row, clear])
        return Signs(signs, seconds)

    def _taper_runs(self, samples: Floats, rate_hz: int, out: Singles) -> list[tuple[float, float]]:
        """Copy each unbroken run, less its mean and tapered. Returns their times in seconds."""
        samples, edge = samples[: len(out)], round(self._taper_s * rate_hz)
        ramp = (np.sin(np.linspace(0, np.pi / 2, edge)) ** 2).astype(np.float32)
        edges = [0, len(samples)]
        if not np.isfinite(total := samples.sum()):
            changes = np.diff(np.isfinite(samples), prepend=False, append=False)
            edges = np.flatnonzero(changes).tolist()
        runs = []
        for first, stop in zip(edges[::2], edges[1::2], strict=True):
            if stop - first >= 3 * edge:
                run = samples[first:stop]
                mean = total / len(run) if len(run) == len(samples) else run.mean()
                np.subtract(run, mean, out=out[first:stop], casting="same_kind")
                out[first : first + edge] *= ramp
                out[stop - edge : stop] *= ramp[::-1]
                if out[first : stop : rate_hz + 1].any():
                    runs.append((first / rate_hz, stop / rate_hz))
        return runs

    def _velocities(
        self, tapered: Singles, source_hz: int, responses: Sequence[Response | None]
    ) -> Singles:
        count = WINDOW_S * self._recipe.rate_hz
        spectra = fft.rfft(tapered)[:, : self._bins(source_hz)]
        for spectrum, response in zip(spectra, responses, strict=True):
            spectrum *= self._filter(source_hz, response)
            if self._recipe.whiten:
                band = self._filter(source_hz, None).real
                level = ndimage.uniform_filter1d(np.abs(spectrum), _WHITENING_BINS)
                spectrum *= band / np.maximum(level, 1e-20)
        return np.asarray(fft.irfft(spectra, count))

    def _bins(self, source_hz: int) -> int:
        return int(self._recipe.held_hz(source_hz)[1] * _UPPER_SKIRT * WINDOW_S) + 1

    def _filter(self, source_hz: int, response: Response | None) -> NDArray[np.complex64]:
        if (key := (source_hz, response)) not in self._filters:
            hz = np.arange(self._bins(source_hz)) / WINDOW_S
            low_hz, high_hz = self._recipe.held_hz(source_hz)
            corners_hz = (low_hz / 2, low_hz, high_hz, high_hz * _UPPER_SKIRT)
            weights = np.sin(np.pi / 2 * np.interp(hz, corners_hz, (0, 1, 1, 0))) ** 2
            if response is not None:
                weights = weights * _inverse(response, hz, corners_hz)
            self._filters[key] = weights.astype(np.complex64)
        return self._filters[key]


def _inverse(response: Response, hz: Floats, corners_hz: Sequence[float]) -> NDArray[np.complex128]:
    """Return the inverse to any scale. Responses are smooth, so few frequencies are evaluated."""
    few_hz = np.geomspace(corners_hz[0], corners_hz[-1], 1024)
    gain = response(few_hz)
    size = np.maximum(np.abs(gain) / np.abs(gain).max(), _WATER_LEVEL)
    return np.asarray(np.interp(hz, few_hz, np.exp(-1j * np.angle(gain)) / size))


def _at_whole_rate(record: NoiseWindow) -> NoiseWindow:
    """Interpolate a rate such as 100.16 Hz, so that a window holds a whole number of samples."""
    grid = grid_for(record.rate_hz)
    if grid.seconds == 1:
        return record._replace(rate_hz=grid.samples)
    whole_hz = 10 * math.ceil(grid.rate_hz / 10)
    known = record.samples[np.isfinite(record.samples)]
    centred = record.samples - (known.mean() if known.size else 0.0)
    count = int(len(centred) * Fraction(whole_hz * grid.seconds, grid.samples))
    samples = resample(centred, grid, 0, SampleGrid(whole_hz, 1), 0, count)
    return NoiseWindow(samples, whole_hz, record.response)
