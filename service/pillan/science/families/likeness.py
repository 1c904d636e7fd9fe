"""How alike two waveforms are: their correlation at the best station that recorded both."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pillan.model.arrays import Floats, Singles
from pillan.model.channel import station_of
from pillan.model.waveforms import Waveforms

LEAD_S = 0.5
"""The compared window starts this long before the onset."""

# Events whose sliding windows go into one matrix product.
_BATCH = 16


class Likeness(NamedTuple):
    """Rows are the events that were compared, and columns the waveforms they were compared to."""

    correlation: Singles
    """NaN where the two share no clean channel."""
    shift: Singles
    """Column i of the other waveform lines up with column i + shift of the event."""


@dataclass(frozen=True, slots=True)
class Comparison:
    """The first seconds of two waveforms at one station, with a fall-back to the next station.

    After section 2.3 of Lamb et al., "Persistent shallow micro-seismicity at Llaima volcano,
    Chile, with implications for long-term monitoring".
    """

    ranking: tuple[str, ...]
    """Channels, the most trusted first."""
    window_s: float = 5.0
    max_lag_s: float = 1.0

    def between(self, events: Sequence[Waveforms], others: Sequence[Waveforms]) -> Likeness:
        """Slide each event along each of `others`, on the first channel that is clean in both.

        Stations that triggered in both come first. At any other the onset is a guess, which may
        be out by more than the lag.
        """
        shape = (len(events), len(others))
        result = Likeness(np.full(shape, np.nan, np.float32), np.zeros(shape, np.float32))
        for may_guess, channel in product((False, True), self.ranking):
            station = station_of(channel)
            waiting = np.isnan(result.correlation)
            if not waiting.any():
                break
            cores = {
                column: core
                for column in np.flatnonzero(waiting.any(axis=0)).tolist()
                if (may_guess or station in others[column].onsets)
                and (core := self._core(others[column], channel)) is not None
            }
            if not cores:
                continue
            columns, matrix = np.array(list(cores)), np.array(list(cores.values()))
            onsets = np.array([others[column].onset(channel) for column in cores])
            rows = np.flatnonzero(waiting[:, columns].any(axis=1)).tolist()
            rows = [row for row in rows if may_guess or station in events[row].onsets]
            for first in range(0, len(rows), _BATCH):
                batch = {
                    row: windows
                    for row in rows[first : first + _BATCH]
                    if (windows := self._sliding(events[row], channel)) is not None
                }
                if batch:
                    height, lag = _best_lags(np.array(list(batch.values())), matrix)
                    lag += np.array([[events[row].onset(channel)] for row in batch]) - onsets
                    cells = np.ix_(np.array(list(batch)), columns)
                    for known, found in ((result.correlation, height), (result.shift, lag)):
                        known[cells] = np.where(waiting[cells], found, known[cells])
        return result

    def all_pairs(self, events: Sequence[Waveforms]) -> Singles:
        """Return the symmetric matrix of correlations, with 0 where none can be measured."""
        correlation = self.between(events, events).correlation
        symmetric: Singles = np.nan_to_num(np.fmax(correlation, correlation.T))
        np.fill_diagonal(symmetric, 1)
        return symmetric

    def _core(self, waveforms: Waveforms, channel: str) -> Singles | None:
        key = (channel, self.window_s)
        if key not in waveforms.cache:
            window = self._window(waveforms, channel, margin=0)
            waveforms.cache[key] = None if window is None else _unit(window)
        return waveforms.cache[key]

    def _sliding(self, event: Waveforms, channel: str) -> Singles | None:
        margin = round(self.max_lag_s * event.rate_hz)
        window = self._window(event, channel, margin)
        if window is None:
            return None
        return _unit(sliding_window_view(window, len(window) - 2 * margin))

    def _window(self, waveforms: Waveforms, channel: str, margin: int) -> Floats | None:
        start = waveforms.onset(channel) - round(LEAD_S * waveforms.rate_hz)
        count = round(self.window_s * waveforms.rate_hz)
        return waveforms.window(channel, start - margin, count + 2 * margin)


def _unit(windows: Floats) -> Singles:
    centred = windows - windows.mean(axis=-1, keepdims=True)
    norms = np.sqrt(np.einsum("...n,...n->...", centred, centred))[..., None]
    unit: Singles = (centred / np.where(norms > 0, norms, 1)).astype(np.float32)
    return unit


def _best_lags(sliding: Singles, cores: Singles) -> tuple[Singles, Singles]:
    """Return the height and the lag of the peak for each event and core, between samples.

    At 50 Hz, half a sample costs a 10 Hz signal a fifth of its correlation, so the sampled
    maximum would split a family by the accident of its timing.
    """
    event_count, lag_count, length = sliding.shape
    products = (cores @ sliding.reshape(-1, length).T).reshape(-1, event_count, lag_count)
    best = products.argmax(axis=2)[..., None]
    before, height, after = (
        np.take_along_axis(products, np.clip(best + step, 0, lag_count - 1), axis=2)
        for step in (-1, 0, 1)
    )
    curvature = before - 2 * height + after
    inside = (best > 0) & (best < lag_count - 1) & (curvature < 0)
    fraction = np.where(inside, 0.5 * (before - after) / np.where(inside, curvature, 1), 0)
    height = np.minimum(height - 0.25 * (before - after) * fraction, 1)
    lag = best + fraction - lag_count // 2
    return height[..., 0].T, lag[..., 0].T.astype(np.float32)
