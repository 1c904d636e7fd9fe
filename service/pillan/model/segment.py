"""An unbroken run of samples from one channel."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pillan.model.spans import Span
from pillan.model.time import SECOND_NS


@dataclass(frozen=True, slots=True, eq=False)
class Segment:
    channel: str
    """NET.STA.LOC.CHA"""
    start_ns: int
    rate_hz: float
    samples: NDArray[np.number[Any]]

    def time_ns(self, index: int) -> int:
        """Return the time of sample `index`."""
        return self.start_ns + round(index * SECOND_NS / self.rate_hz)

    @property
    def end_ns(self) -> int:
        """The time at which the next sample is due."""
        return self.time_ns(len(self.samples))

    @property
    def span(self) -> Span:
        return Span(self.start_ns, self.end_ns)

    def index_at(self, time_ns: int) -> int:
        """Return the index nearest to `time_ns`, from 0 to the length."""
        # A tie goes to the later sample. Rounding to even would depend on where the run starts.
        index = math.floor((time_ns - self.start_ns) * self.rate_hz / SECOND_NS + 0.5)
        return min(max(index, 0), len(self.samples))

    def part(self, first: int, stop: int) -> "Segment":
        """Return samples `first` up to `stop`, without a copy."""
        return Segment(self.channel, self.time_ns(first), self.rate_hz, self.samples[first:stop])

    def between(self, start_ns: int, end_ns: int) -> "Segment":
        """Return the samples from the one nearest `start_ns` up to the one nearest `end_ns`."""
        return self.part(self.index_at(start_ns), self.index_at(end_ns))
