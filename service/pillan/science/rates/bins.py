"""Counts of events in bins of time, and the share of each bin in which they could be seen."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pillan.model.spans import Span, merge
from pillan.model.time import ceil_to, floor_to

Times = NDArray[np.int64]
Counts = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


class Coverage:
    """A set of spans that answers for whole arrays of times, in exact integers."""

    def __init__(self, spans: Iterable[Span]) -> None:
        self.spans = merge(spans)
        self._starts_ns, ends_ns = np.array(self.spans, dtype=np.int64).reshape(-1, 2).T
        self._lengths_ns = ends_ns - self._starts_ns
        self._before_ns = np.cumsum(self._lengths_ns) - self._lengths_ns

    def elapsed_ns(self, times_ns: Times) -> Times:
        """Return the covered time before each of `times_ns`."""
        if not self.spans:
            return np.zeros_like(times_ns)
        index = np.maximum(np.searchsorted(self._starts_ns, times_ns, side="right") - 1, 0)
        inside_ns = np.clip(times_ns - self._starts_ns[index], 0, self._lengths_ns[index])
        return np.asarray(self._before_ns[index] + inside_ns)

    def share(self, starts_ns: Times, ends_ns: Times) -> Floats:
        """Return the covered share of each span from a start to an end."""
        return (self.elapsed_ns(ends_ns) - self.elapsed_ns(starts_ns)) / (ends_ns - starts_ns)

    def contains(self, times_ns: Times) -> Mask:
        return self.elapsed_ns(times_ns + 1) > self.elapsed_ns(times_ns)


class BinnedCounts(NamedTuple):
    counts: Counts
    exposure: Floats


def bin_edges(span: Span, width_ns: int) -> Times:
    """Return the edges of the bins of the UTC grid of `width_ns` that touch `span`."""
    first_ns, last_ns = floor_to(span.start_ns, width_ns), ceil_to(span.end_ns, width_ns)
    return first_ns + width_ns * np.arange((last_ns - first_ns) // width_ns + 1, dtype=np.int64)


def count_between(times_ns: Times, starts_ns: Times, ends_ns: Times) -> Counts:
    """Return how many of the sorted `times_ns` lie in each half-open span."""
    return np.searchsorted(times_ns, ends_ns) - np.searchsorted(times_ns, starts_ns)


def bin_events(times_ns: Times, exposed: Iterable[Span], edges_ns: Times) -> BinnedCounts:
    """Count events between consecutive edges, and give each bin's exposure from 0 to 1."""
    counts = np.diff(np.searchsorted(np.sort(times_ns), edges_ns))
    return BinnedCounts(counts, np.diff(Coverage(exposed).elapsed_ns(edges_ns)) / np.diff(edges_ns))


def catalogue_span(times_ns: Times) -> Span:
    """Return what a bare catalogue covers: from its first line to its last, both included."""
    return Span(int(times_ns.min()), int(times_ns.max()) + 1)
