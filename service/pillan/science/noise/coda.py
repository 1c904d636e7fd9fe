"""The part of a correlation function that is measured, and reading it between its samples."""

import math
from dataclasses import dataclass
from functools import cached_property

import numba
import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage

from pillan.model.arrays import Floats, Integers

_SAMPLES_PER_PERIOD = 8
_POLES = 4
# The filter's ringing dies within this many periods of its narrowest feature.
_RINGING_PERIODS = 6


@dataclass(frozen=True)
class Coda:
    """A band and a lag window, and how far a day may differ from the reference in them."""

    band_hz: tuple[float, float] = (0.3, 6.0)
    lag_s: tuple[float, float] = (5.0, 10.0)
    max_dvv: float = 0.03
    """As a fraction."""
    max_clock_s: float = 1.0
    two_sided: bool = True
    """False for an even function, such as an autocorrelation, which no clock can shift."""

    @property
    def rate_hz(self) -> float:
        return _SAMPLES_PER_PERIOD * self.band_hz[1]

    @cached_property
    def lags_s(self) -> Floats:
        """The lags of a filtered function: as far as any search reaches."""
        reach_s = (self.lag_s[1] + 2 * self.max_clock_s) * (1 + 2 * self.max_dvv)
        half = math.ceil(reach_s * self.rate_hz) + 4
        return np.arange(-half, half + 1) / self.rate_hz

    @cached_property
    def window(self) -> Integers:
        """The indices of `lags_s` that are compared: the negative side first, if it counts."""
        away_s = np.abs(self.lags_s) if self.two_sided else self.lags_s
        # Zero lag belongs to neither side, and no stretch moves it.
        start_s = max(self.lag_s[0] - 1e-9, 1e-9)
        return np.flatnonzero((away_s >= start_s) & (away_s <= self.lag_s[1] + 1e-9))

    @property
    def is_narrow(self) -> bool:
        """Whether the filter rings past the window's end, which then shows it and not the coda."""
        return (self.band_hz[1] - self.band_hz[0]) * self.lag_s[1] < 1

    @property
    def window_s(self) -> Floats:
        return self.lags_s[self.window]

    def filtered(self, functions: ArrayLike, rate_hz: float) -> Floats:
        """Band-pass rows that have zero lag in the middle, and put them on `lags_s`.

        The filter is a four-pole Butterworth, run both ways.
        """
        rows, (low_hz, high_hz) = np.atleast_2d(functions), self.band_hz
        reach_s = self.lags_s[-1] + _RINGING_PERIODS / min(low_hz, (high_hz - low_hz) / 2)
        middle, wanted = rows.shape[1] // 2, math.ceil(reach_s * rate_hz)
        half = min(middle, wanted)
        length = fft.next_fast_len(half + wanted + 1, real=True)
        spectra = fft.rfft(rows[:, middle - half : middle + half + 1].astype(np.float64), length)
        hz = np.maximum(fft.rfftfreq(length, 1 / rate_hz), 1e-9)
        spectra /= 1 + ((hz - low_hz * high_hz / hz) / (high_hz - low_hz)) ** (2 * _POLES)
        count = fft.next_fast_len(math.ceil(length * self.rate_hz / rate_hz), real=True)
        positions = (self.lags_s * rate_hz + half) * count / length
        near = np.arange(math.floor(positions[0]) - 12, math.ceil(positions[-1]) + 12)
        fine = fft.irfft(spectra, count).take(near, axis=1, mode="wrap") * (count / length)
        return Curves(fine, -near[0], 1.0).at(positions[None, :])[0]

    def curves(self, filtered: Floats) -> "Curves":
        return Curves(np.atleast_2d(filtered), len(self.lags_s) // 2, self.rate_hz)


class Curves:
    """Cubic splines through rows of samples. They are zero beyond their ends."""

    def __init__(self, rows: Floats, zero_index: int, rate_hz: float) -> None:
        self._knots = np.ascontiguousarray(ndimage.spline_filter1d(rows, axis=1))
        self._zero_index, self._rate_hz = float(zero_index), float(rate_hz)

    def at(self, times_s: Floats, rows: Integers | None = None) -> tuple[Floats, Floats]:
        """Return values and slopes per second. One curve, or one row of times, serves all.

        `rows` names the curve for each row of times.
        """
        if rows is None or len(self._knots) == 1:
            count = len(times_s) if len(self._knots) == 1 else len(self._knots)
            rows = np.arange(count) % len(self._knots)
        values, slopes = np.zeros((2, len(rows), times_s.shape[1]))
        times_s = np.ascontiguousarray(times_s)
        _evaluate(self._knots, rows, times_s, self._zero_index, self._rate_hz, values, slopes)
        return values, slopes


@numba.njit(cache=True, nogil=True, fastmath={"contract"})
def _evaluate(
    knots: Floats,
    rows: Integers,
    times_s: Floats,
    zero_index: float,
    rate_hz: float,
    values: Floats,
    slopes: Floats,
) -> None:
    for row in range(len(rows)):
        own, times = knots[rows[row]], times_s[row % len(times_s)]
        for column in range(len(times)):
            position = times[column] * rate_hz + zero_index
            if 1 <= position < len(own) - 2:
                i = int(position)
                x, a, b, c, d = position - i, own[i - 1], own[i], own[i + 1], own[i + 2]
                linear, square, cube = (c - a) / 2, (a + c) / 2 - b, (d - a) / 6 + (b - c) / 2
                values[row, column] = (a + 4 * b + c) / 6 + x * (linear + x * (square + x * cube))
                slopes[row, column] = (linear + x * (2 * square + 3 * x * cube)) * rate_hz
