"""Sample grids fixed to UTC, so that a sample has one index however its data was packed."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from pillan.model.arrays import Flags, Floats
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import SECOND_NS

# Dataloggers often stamp samples exactly half-way between two grid points. Rounding a little
# off the half keeps a microsecond of jitter from tossing them to either side.
_ROUND_UP_PERCENT = 47


@dataclass(frozen=True, slots=True)
class SampleGrid:
    """Index 0 is at 1970-01-01T00:00:00Z, and `samples` of them take `seconds`.

    The arithmetic is in Python's integers: a time multiplied by a rate overflows NumPy's.
    """

    samples: int
    seconds: int

    @property
    def rate_hz(self) -> float:
        return self.samples / self.seconds

    def index_from(self, time_ns: int) -> int:
        """Return the first index at or after `time_ns`."""
        return -(-int(time_ns) * self.samples // (self.seconds * SECOND_NS))

    def nearest_index(self, time_ns: int) -> int:
        period = self.seconds * SECOND_NS
        return (int(time_ns) * self.samples + period * _ROUND_UP_PERCENT // 100) // period

    def time_ns(self, index: int) -> int:
        return int(index) * self.seconds * SECOND_NS // self.samples

    def count(self, duration_s: float) -> int:
        """Return the number of samples in a duration, at least one."""
        return max(1, round(duration_s * self.rate_hz))

    def place(self, segments: Iterable[Segment], first: int, stop: int) -> Floats:
        """Return indices `first` up to `stop`, NaN where no segment has a sample.

        Where segments overlap the one that starts later wins.
        """
        placed = np.full(stop - first, np.nan)
        for segment in sorted(segments, key=lambda segment: segment.start_ns):
            origin = self.nearest_index(segment.start_ns)
            low, high = max(first, origin), min(stop, origin + len(segment.samples))
            if low < high:
                placed[low - first : high - first] = segment.samples[low - origin : high - origin]
        return placed

    def spans(self, flags: Flags, first: int) -> list[Span]:
        """Return the times at which `flags`, which starts at index `first`, is true."""
        if flags.all():
            edges = [0, len(flags)] if len(flags) else []
        else:
            edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
        times_ns = [self.time_ns(first + edge) for edge in edges]
        return [Span(*pair) for pair in zip(times_ns[::2], times_ns[1::2], strict=True)]


@lru_cache(maxsize=1024)
def grid_for(rate_hz: float) -> SampleGrid:
    """Return the grid of the nominal rate: 99.999999 Hz is 100 Hz, and 100.16 Hz stays so."""
    if abs(rate_hz - round(rate_hz)) < 1e-5 * rate_hz:
        return SampleGrid(round(rate_hz), 1)
    rate = Fraction(rate_hz).limit_denominator(10_000)
    return SampleGrid(rate.numerator, rate.denominator)


def padded(samples: Floats, start: int, count: int) -> Floats:
    """Return `count` samples from index `start` on, with NaN for any before or after `samples`."""
    part = np.full(count, np.nan)
    inside = samples[max(start, 0) : max(start + count, 0)]
    part[max(-start, 0) :][: len(inside)] = inside
    return part
