"""A day's cross- and autocorrelations of one-bit noise, for every pair of stations.

C(τ) is the mean of sign a(t) × sign b(t + τ). After Bensen et al. (2007), Geophys. J. Int. 169,
1239–1260, and Láscar, section 2. If B records what A did 1 s earlier, C peaks at τ = 1 s:

>>> a, day = np.random.default_rng(0).normal(size=36_000), DayCorrelator("AB", NoiseRecipe(10))
>>> day.add({"A": NoiseWindow(a, 10), "B": NoiseWindow(np.roll(a, 10), 10)})
>>> {each[:2]: int(each.samples.argmax()) / 10 - 60 for each in day.functions()}
{('A', 'A'): 0.0, ('A', 'B'): 1.0, ('B', 'B'): 0.0}
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from pillan.model.arrays import Singles
from pillan.model.errors import InputError
from pillan.model.segment import Segment
from pillan.model.time import DAY_NS, SECOND_NS, floor_to
from pillan.science.detection.grid import grid_for
from pillan.science.noise.one_bit import WINDOW_S, NoiseRecipe, NoiseWindow, OneBit, Response

WINDOW_NS = WINDOW_S * SECOND_NS


class PairFunction(NamedTuple):
    first: str
    second: str
    samples: Singles
    """The mean of first(t) × second(t + lag), with zero lag in the middle."""
    coverage: float
    """The share of the day in which both had data."""


class DayCorrelator:
    """Sums cross-spectra window by window. A gap adds nothing, to the sum or to its count."""

    def __init__(self, stations: Sequence[str], recipe: NoiseRecipe) -> None:
        self._stations, self._one_bit = sorted(stations), OneBit(recipe)
        self._lags = round(recipe.max_lag_s * recipe.rate_hz)
        self._length = fft.next_fast_len(WINDOW_S * recipe.rate_hz + self._lags, real=True)
        count, bins = len(stations), self._length // 2 + 1
        self._sums = [np.zeros((count - row, bins), np.complex64) for row in range(count)]
        self._products = np.zeros((count, count))
        self._seconds = np.zeros((count, count))

    def add(self, records: Mapping[str, NoiseWindow]) -> None:
        """Take in one window, from the stations that have any of it."""
        names = sorted(records)
        rows = [self._stations.index(name) for name in names]
        signs, seconds = self._one_bit([records[name] for name in names])
        spectra, used = fft.rfft(signs, self._length), np.abs(signs)
        self._products[np.ix_(rows, rows)] += used @ used.T
        self._seconds[np.ix_(rows, rows)] += seconds @ seconds.T
        for index, row in enumerate(rows):
            conjugate = spectra[index].conj()
            for other, spectrum in zip(rows[index:], spectra[index:], strict=True):
                self._sums[row][other - row] += conjugate * spectrum

    def functions(self) -> Iterator[PairFunction]:
        """Yield each pair that shared any data, a station with itself included."""
        lags = np.arange(-self._lags, self._lags + 1)
        for row, first in enumerate(self._stations):
            for other, sums in enumerate(fft.irfft(self._sums[row], self._length), row):
                if products := float(self._products[row, other]):
                    coverage = float(self._seconds[row, other]) * SECOND_NS / DAY_NS
                    yield PairFunction(
                        first, self._stations[other], sums[lags] / products, coverage
                    )


def correlate_stream(
    stream: Any, inventory: Any = None, recipe: NoiseRecipe | None = None
) -> list[PairFunction]:
    """Correlate the UTC day in the middle of an ObsPy stream that has one channel per station."""
    channels: dict[str, list[Any]] = {}
    for trace in stream:
        channels.setdefault(f"{trace.stats.network}.{trace.stats.station}", []).append(trace)
    for station, traces in channels.items():
        if len({(each.id, grid_for(each.stats.sampling_rate)) for each in traces}) > 1:
            raise InputError(f"{station} has several channels or sample rates: select one.")
    if not channels:
        return []
    first_ns = min(each.stats.starttime.ns for each in stream)
    day_ns = floor_to((first_ns + max(each.stats.endtime.ns for each in stream)) // 2, DAY_NS)
    responses = {name: _response(inventory, own[0]) for name, own in channels.items()}
    segments = {name: [_segment(each) for each in own] for name, own in channels.items()}
    correlator = DayCorrelator(list(channels), recipe or NoiseRecipe())
    for start_ns in range(day_ns, day_ns + DAY_NS, WINDOW_NS):
        correlator.add(
            {name: _record(own, start_ns, responses[name]) for name, own in segments.items()}
        )
    return list(correlator.functions())


def _segment(trace: Any) -> Segment:
    samples = trace.data
    if np.ma.isMaskedArray(samples):
        samples = np.ma.filled(samples.astype(np.float64), np.nan)
    return Segment(trace.id, trace.stats.starttime.ns, trace.stats.sampling_rate, samples)


def _record(segments: list[Segment], start_ns: int, response: Response | None) -> NoiseWindow:
    grid = grid_for(segments[0].rate_hz)
    first, stop = grid.index_from(start_ns), grid.index_from(start_ns + WINDOW_NS)
    return NoiseWindow(grid.place(segments, first, stop), grid.rate_hz, response)


def _response(inventory: Any, trace: Any) -> Response | None:
    if inventory is None:
        return None
    found = inventory.get_response(trace.id, trace.stats.starttime)
    return partial(found.get_evalresp_response_for_frequencies, output="VEL")
