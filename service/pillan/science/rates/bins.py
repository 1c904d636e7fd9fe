"""Counts of events in bins of time, and the share of each bin in which they could be seen."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from pillan.model.arrays import Flags, Floats, Integers
from pillan.model.spans import Span
from pillan.model.time import ceil_to, floor_to


class Coverage:
    """A set of spans that answers for whole arrays of times, in exact integers."""

    def __init__(self, spans: Iterable[Span] | Integers = ()) -> None:
        pairs = spans if isinstance(spans, np.ndarray) else np.array(list(spans), dtype=np.int64)
        pairs = pairs.reshape(-1, 2)
        pairs = pairs[pairs[:, 1] > pairs[:, 0]]
        starts_ns, ends_ns = np.sort(pairs, axis=0, kind="stable").T
        apart = np.flatnonzero(starts_ns[1:] > ends_ns[:-1])
        self._hold(
            np.concatenate([starts_ns[:1], starts_ns[apart + 1]]),
            np.concatenate([ends_ns[apart], ends_ns[-1:]]),
        )

    def _hold(self, starts_ns: Integers, ends_ns: Integers) -> None:
        """Take spans that are in order, apart and not empty."""
        self.starts_ns, self.ends_ns = starts_ns, ends_ns
        self._lengths_ns = ends_ns - starts_ns
        self._before_ns = self._lengths_ns.cumsum() - self._lengths_ns

    def __bool__(self) -> bool:
        return bool(self.starts_ns.size)

    def __or__(self, other: "Coverage") -> "Coverage":
        if not (self and other):
            return self or other
        return Coverage(np.concatenate([self._pairs, other._pairs]))

    def __sub__(self, other: "Coverage") -> "Coverage":
        if not other:
            return self
        edges_ns = np.unique(np.concatenate([self._pairs, other._pairs]))
        pieces = np.column_stack([edges_ns[:-1], edges_ns[1:]])
        return Coverage(pieces[self.contains(edges_ns[:-1]) & ~other.contains(edges_ns[:-1])])

    @cached_property
    def _pairs(self) -> Integers:
        return np.column_stack([self.starts_ns, self.ends_ns])

    @property
    def spans(self) -> list[Span]:
        return [Span(*pair) for pair in self._pairs.tolist()]

    @property
    def extent(self) -> Span:
        """From the first start to the last end. There must be a span."""
        return Span(int(self.starts_ns[0]), int(self.ends_ns[-1]))

    @property
    def duration_ns(self) -> int:
        return int(self._lengths_ns.sum())

    def within(self, span: Span) -> "Coverage":
        first = self.ends_ns.searchsorted(span.start_ns, side="right")
        stop = self.starts_ns.searchsorted(span.end_ns) if span.end_ns > span.start_ns else first
        part = Coverage.__new__(Coverage)  # these spans need no sorting or merging
        part._hold(
            np.maximum(self.starts_ns[first:stop], span.start_ns),
            np.minimum(self.ends_ns[first:stop], span.end_ns),
        )
        return part

    def next_covered_ns(self, time_ns: int) -> int | None:
        """Return the first covered time at or after `time_ns`."""
        index = self.ends_ns.searchsorted(time_ns, side="right")
        return max(int(self.starts_ns[index]), time_ns) if index < self.ends_ns.size else None

    def elapsed_ns(self, times_ns: Integers) -> Integers:
        """Return the covered time before each of `times_ns`."""
        if not self:
            return np.zeros_like(times_ns)
        index = np.maximum(self.starts_ns.searchsorted(times_ns, side="right") - 1, 0)
        since_ns = np.maximum(times_ns - self.starts_ns[index], 0)
        inside_ns = np.minimum(since_ns, self._lengths_ns[index])
        return np.asarray(self._before_ns[index] + inside_ns)

    def share(self, starts_ns: Integers, ends_ns: Integers) -> Floats:
        """Return the covered share of each span from a start to an end."""
        return (self.elapsed_ns(ends_ns) - self.elapsed_ns(starts_ns)) / (ends_ns - starts_ns)

    def contains(self, times_ns: Integers) -> Flags:
        edges_passed = self._pairs.ravel().searchsorted(times_ns, side="right")
        return np.asarray(edges_passed & 1, dtype=np.bool_)


def bin_edges(span: Span, width_ns: int) -> Integers:
    """Return the edges of the bins of the UTC grid of `width_ns` that touch `span`."""
    first_ns, last_ns = floor_to(span.start_ns, width_ns), ceil_to(span.end_ns, width_ns)
    return first_ns + width_ns * np.arange((last_ns - first_ns) // width_ns + 1, dtype=np.int64)


def count_between(times_ns: Integers, starts_ns: Integers, ends_ns: Integers) -> Integers:
    """Return how many of the sorted `times_ns` lie in each half-open span."""
    return np.searchsorted(times_ns, ends_ns) - np.searchsorted(times_ns, starts_ns)


def times_within(times_ns: Integers, span: Span) -> Integers:
    """Return those of the sorted `times_ns` that lie in `span`, without a copy."""
    return times_ns[slice(*np.searchsorted(times_ns, span))]
