"""Traces in the band, and at the rate, that templates and stacks use."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.spans import Span
from pillan.model.time import to_ns
from pillan.pipeline.traces import Trace
from pillan.science.detection.filters import BandPass, passes
from pillan.science.detection.grid import SampleGrid, grid_for
from pillan.science.detection.resampling import REACH, resample
from pillan.settings.detection import MatchingSettings

_MIN_RATE_HZ = 18
_DELAY_S = 0.5  # holds the samples ahead that resampling needs, at the least rate


@dataclass(slots=True)
class _ChannelState:
    band: BandPass
    tail: Floats = field(default_factory=lambda: np.empty(0))
    """The last filtered samples, which the next step's first output is made from."""


class Conditioner:
    """Takes the traces of successive spans. Its output ends half a second before its input."""

    def __init__(self, settings: MatchingSettings) -> None:
        self.grid = grid_for(settings.rate_hz)
        self._band_hz = settings.band_hz
        self._states: dict[tuple[str, SampleGrid], _ChannelState] = {}

    def output_index(self, time_ns: int) -> int:
        """Return the index that the output has reached when the input has reached `time_ns`."""
        return self.grid.index_from(time_ns - to_ns(_DELAY_S))

    def input_time_ns(self, index: int) -> int:
        """Return the time that the input must reach for the output to reach `index`."""
        return self.grid.time_ns(index) + to_ns(_DELAY_S)

    def push(self, traces: Iterable[Trace], span: Span) -> dict[str, Floats]:
        start, stop = map(self.output_index, span)
        block: dict[str, Floats] = {}
        former, self._states = self._states, {}
        for channel, grid, first, samples in traces:
            if grid.rate_hz < _MIN_RATE_HZ or not passes(self._band_hz, grid.rate_hz):
                continue
            state = former.get((channel, grid)) or _ChannelState(
                BandPass(self._band_hz, grid.rate_hz)
            )
            self._states[channel, grid] = state
            filtered = np.concatenate([state.tail, state.band(samples)])
            row = resample(filtered, grid, first - len(state.tail), self.grid, start, stop)
            state.tail = filtered[-(grid.count(_DELAY_S) + REACH + 1) :].copy()
            # A channel that changed its rate has two traces, each with its own part of the span.
            block[channel] = (
                np.where(np.isnan(row), block[channel], row) if channel in block else row
            )
        return block
