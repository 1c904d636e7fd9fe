"""A cache of the normalised windows that many events are compared with: a matrix per channel."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Flags, Integers, Singles
from pillan.model.channel import station_of
from pillan.model.waveforms import Waveforms
from pillan.science.families.windows import compared_window


class ChannelWindows(NamedTuple):
    """One channel's compared windows, a row for each waveform."""

    windows: Singles
    """With mean 0 and norm 1."""
    is_clean: Flags
    has_triggered: Flags
    onsets: Integers

    def of(self, rows: Integers) -> Singles:
        """Return some rows, given in order, without a copy if they are neighbours."""
        is_run = rows[-1] - rows[0] == len(rows) - 1
        return self.windows[rows[0] : rows[-1] + 1] if is_run else self.windows[rows]


class WindowCache(tuple[Waveforms, ...]):
    def __init__(self, _waveforms: Iterable[Waveforms] = ()) -> None:
        self._cores: dict[tuple[str, float], ChannelWindows] = {}

    def cores(self, channel: str, window_s: float) -> ChannelWindows:
        if (channel, window_s) not in self._cores:
            self._cores[channel, window_s] = self._gather(channel, window_s)
        return self._cores[channel, window_s]

    def _gather(self, channel: str, window_s: float) -> ChannelWindows:
        found = [_core(each, channel, window_s) for each in self]
        blank = np.zeros(round(window_s * self[0].rate_hz), np.float32)
        station = station_of(channel)
        return ChannelWindows(
            np.array([blank if each is None else each for each in found]),
            np.array([each is not None for each in found]),
            np.array([station in each.onsets for each in self]),
            np.array([each.onsets.get(station) or each.onset(channel) for each in self]),
        )


def _core(waveforms: Waveforms, channel: str, window_s: float) -> Singles | None:
    if (key := (channel, window_s)) not in waveforms.cache:
        waveforms.cache[key] = None
        if (window := compared_window(waveforms, channel, window_s)) is not None:
            window -= window.mean()
            waveforms.cache[key] = (window / np.sqrt(window @ window)).astype(np.float32)
    return waveforms.cache[key]
