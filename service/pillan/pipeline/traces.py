"""Archived records as clean samples on the UTC grid: what every stage takes in."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import to_ns
from pillan.science.detection.grid import SampleGrid, grid_for, padded
from pillan.science.detection.screening import SCREEN_AFTER_S, SCREEN_BEFORE_S, screen

MIN_RATE_HZ = 10
"""Slower channels are archived, and not searched for events."""

LOOK_AHEAD_NS = to_ns(SCREEN_AFTER_S)
"""How far beyond a span the data must reach before its traces are final."""

Outages = Mapping[str, Sequence[Span]]
"""By channel, when it takes no part in detection."""


class Trace(NamedTuple):
    """One channel over a span, with NaN for missing and screened samples."""

    channel: str
    grid: SampleGrid
    first: int
    """The grid's index of the first sample."""
    samples: Floats

    def window(self, start_ns: int, duration_s: float) -> Floats:
        """Return the samples from `start_ns` on, with NaN for any outside the trace."""
        start = self.grid.nearest_index(start_ns) - self.first
        return padded(self.samples, start, self.grid.count(duration_s))

    def without(self, outages: Outages | None) -> "Trace":
        """Return the trace with a gap for each of its outages."""
        if not outages or self.channel not in outages:
            return self
        samples = self.samples.copy()
        for span in outages[self.channel]:
            low, high = (max(self.grid.index_from(each) - self.first, 0) for each in span)
            samples[low:high] = np.nan
        return self._replace(samples=samples)


def with_context(span: Span) -> Span:
    """Return the span whose records `traces_of` needs."""
    return Span(span.start_ns - to_ns(SCREEN_BEFORE_S), span.end_ns + LOOK_AHEAD_NS)


def traces_of(segments: Iterable[Segment], span: Span) -> list[Trace]:
    """Return a trace for each channel and sample rate. How the data was cut changes nothing."""
    groups: dict[tuple[str, SampleGrid], list[Segment]] = defaultdict(list)
    for segment in segments:
        groups[segment.channel, grid_for(segment.rate_hz)].append(segment)
    traces = []
    for (channel, grid), group in groups.items():
        if grid.rate_hz >= MIN_RATE_HZ:
            low, high = map(grid.index_from, with_context(span))
            first, stop = map(grid.index_from, span)
            screened = screen(grid.place(group, low, high), grid.rate_hz)
            traces.append(Trace(channel, grid, first, screened[first - low : stop - low]))
    return traces
