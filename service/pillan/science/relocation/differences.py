"""Differences in travel time between pairs of events, and the rays that they rest on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pillan.model.arrays import Flags, Floats, Integers


class Differences(NamedTuple):
    """One entry for each pair of events, station and phase."""

    first: Integers
    second: Integers
    slot: Integers
    """Twice the station's index, plus 1 for S."""
    time_s: Floats
    """The first event's travel time minus the second's."""
    weight: Floats
    correlated: Flags
    """From waveforms, and otherwise from picks."""

    @classmethod
    def joined(cls, parts: Sequence["Differences"]) -> "Differences":
        empty = (np.empty(0, kind) for kind in (int, int, int, float, float, bool))
        return cls(*(np.concatenate(each) for each in zip(empty, *parts, strict=True)))

    @property
    def size(self) -> int:
        return len(self.first)

    @property
    def kind(self) -> Integers:
        """0 and 1 for correlated P and S, 2 and 3 for picked P and S."""
        return 2 * ~self.correlated + self.slot % 2

    def where(self, kept: Flags | Integers) -> "Differences":
        return Differences._make(column[kept] for column in self)

    def pairs(self) -> tuple[Integers, Integers]:
        """Return the distinct pairs, the lower event first, and each entry's row among them."""
        low, high = np.minimum(self.first, self.second), np.maximum(self.first, self.second)
        base = int(high.max(initial=0)) + 1
        keys, index = np.unique(low * base + high, return_inverse=True)
        return np.column_stack(np.divmod(keys, base)), index


class Rays:
    """The paths from an event to a station. Each is traced once, however many pairs use it."""

    def __init__(self, data: Differences, events: int) -> None:
        slots, compact = np.unique(data.slot, return_inverse=True)
        used = np.zeros((events, len(slots)), bool)
        used[data.first, compact] = used[data.second, compact] = True
        index = np.cumsum(used).reshape(used.shape) - 1
        self.events = events
        self.event, column = np.nonzero(used)
        self.slot: Integers = slots[column]
        self.first: Integers = index[data.first, compact]
        self.second: Integers = index[data.second, compact]

    def difference(self, by_ray: Floats) -> Floats:
        return by_ray[self.first] - by_ray[self.second]

    def gathered(self, by_entry: Floats, sign: int = 1) -> Floats:
        """Sum over each ray's entries, with `sign` where it is the second event's."""
        count = len(self.event)
        first, second = (np.bincount(end, by_entry, count) for end in (self.first, self.second))
        return np.asarray(first + sign * second, np.float64)

    def by_event(self, by_ray: Floats | Flags) -> Floats:
        return np.asarray(np.bincount(self.event, by_ray, self.events), np.float64)


def clusters(pairs: Integers, events: int) -> Integers:
    """Number the groups that `pairs` connect from 1, the largest first. A lone event gets 0."""
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(events, events))
    labels = connected_components(graph, directed=False)[1]
    sizes = np.bincount(labels)
    ranks = np.argsort(np.argsort(-sizes, kind="stable")) + 1
    return np.asarray(np.where(sizes > 1, ranks, 0)[labels], np.int64)
