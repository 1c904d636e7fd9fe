"""How alike two waveforms are: their correlation at the best station that recorded both."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Flags, Floats, Singles
from pillan.model.channel import station_of
from pillan.model.waveforms import Waveforms
from pillan.science.families.lags import best_lags
from pillan.science.families.window_cache import WindowCache
from pillan.science.families.windows import compared_window

# Events whose sliding windows go into one matrix product.
_BATCH = 16


class Similarity(NamedTuple):
    """Rows are the events that were compared, and columns the waveforms they were compared to."""

    correlation: Singles
    """NaN where the two share no clean channel."""
    shift: Singles
    """Column i of the other waveform lines up with column i + shift of the event."""


@dataclass(frozen=True, slots=True)
class Comparison:
    """The first seconds of two waveforms at one station, with a fall-back to the next station.

    C = max over lags of Σxy / √(Σx² Σy²), with the means removed (Llaima, section 2.3).

    >>> noise = np.random.default_rng(0).normal(size=(1, 500))
    >>> a, b = (Waveforms(("X.A..Z",), x, 50, {"X.A": 99}) for x in (noise, 3 * np.roll(noise, 7)))
    >>> [round(each.item(), 1) for each in Comparison(a.channels).between([b], [a])]
    [1.0, 7.0]
    """

    ranking: tuple[str, ...]
    """Channels, the most trusted first."""
    window_s: float = 5.0
    max_lag_s: float = 1.0

    def between(self, events: Sequence[Waveforms], others: Sequence[Waveforms]) -> Similarity:
        """Slide each event along each of `others`, on the first channel that is clean in both.

        Stations that triggered in both come first. At any other the onset is a guess, which may
        be out by more than the lag. A `WindowCache` of others is the quicker for repeated use.
        """
        shape = (len(events), len(others))
        result = Similarity(np.full(shape, np.nan, np.float32), np.zeros(shape, np.float32))
        self._fill(events, others, np.ones(shape, bool), result.correlation, result.shift)
        return result

    def all_pairs(self, events: Sequence[Waveforms]) -> Singles:
        """Return the symmetric matrix of correlations, with 0 where none can be measured.

        The later event of a pair slides along the earlier, unless a gap leaves only the reverse.
        """
        window_cache, waiting = WindowCache(events), np.tri(len(events), k=-1, dtype=bool)
        correlation = np.zeros(waiting.shape, np.float32)
        self._fill(events, window_cache, waiting, correlation)
        self._fill(events, window_cache, waiting.T.copy(), correlation)
        correlation += correlation.T
        np.fill_diagonal(correlation, 1)
        return correlation

    def _fill(
        self,
        events: Sequence[Waveforms],
        others: Sequence[Waveforms],
        waiting: Flags,
        correlation: Singles,
        shift: Singles | None = None,
    ) -> None:
        """Measure the pairs that are `waiting`, and leave waiting those that cannot be."""
        window_cache = others if isinstance(others, WindowCache) else WindowCache(others)
        for may_guess, channel in product((False, True), self.ranking):
            if not waiting.any():
                break
            station, wanted = station_of(channel), waiting.any(axis=1)
            rows = [
                row
                for row in np.flatnonzero(wanted).tolist()
                if may_guess or station in events[row].onsets
            ]
            if not rows:
                continue
            cores = window_cache.cores(channel, self.window_s)
            usable = cores.is_clean if may_guess else cores.is_clean & cores.has_triggered
            for first in range(0, len(rows), _BATCH):
                some = rows[first : first + _BATCH]
                columns = np.flatnonzero(waiting[some].any(axis=0) & usable)
                batch = {
                    row: stretch
                    for row in (some if len(columns) else ())
                    if (stretch := self._stretch(events[row], channel)) is not None
                }
                if not batch:
                    continue
                height, lag = best_lags(np.array(list(batch.values())), cores.of(columns))
                cells = np.ix_(np.array(list(batch)), columns)
                is_new, waiting[cells] = waiting[cells], False
                correlation[cells] = np.where(is_new, height, correlation[cells])
                if shift is not None:
                    lag += [[events[row].onset(channel)] for row in batch] - cores.onsets[columns]
                    shift[cells] = np.where(is_new, lag, shift[cells])

    def _stretch(self, event: Waveforms, channel: str) -> Floats | None:
        margin = round(self.max_lag_s * event.rate_hz)
        return compared_window(event, channel, self.window_s, margin)
