"""Finds the peaks of many templates' mean correlation with the data in a sample buffer.

Positions are screened in float32 against a bound that cannot miss, and those left are computed
directly in float64. Nothing is carried from one call to the next.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import ceil
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Singles
from pillan.science.detection.correlation.bank import Bank, UsableChannels, bank_of
from pillan.science.detection.correlation.bound import BLOCKS_AT_ONCE, Screen
from pillan.science.detection.correlation.direct import network_means
from pillan.science.detection.correlation.history import SampleBuffer
from pillan.science.detection.correlation.spectra import (
    BlockLayout,
    bank_spectra,
    layout_for,
    tile_of,
)
from pillan.science.detection.correlation.threads import ThreadGroup

# Both are sized for the processor's caches.
_BANK_SIZE = 32
_BLOCKS_PER_TILE = 32
_FEWEST_BLOCKS_PER_TILE = 8

_ALONE = ThreadGroup(1)


class Peak(NamedTuple):
    """A mean at the floor or above it, above the one before and not below the one after."""

    pattern: UsableChannels
    position: int
    mean: float
    channel_count: int


@dataclass(slots=True)
class _Batch:
    """The templates of one bank, and its arrays if there is memory to keep them."""

    patterns: list[UsableChannels]
    layout: BlockLayout
    rows: set[int]
    offsets: range
    trace_count: int
    arrays: tuple[Bank, Singles] | None = None

    @property
    def byte_count(self) -> int:
        return 4 * self.trace_count * (self.layout.length + self.layout.size)


class NetworkCorrelator:
    """At each position the mean runs over the template's channels whose window holds no NaN and
    is not flat. It is undefined unless they belong to `min_stations` stations or more.
    """

    def __init__(
        self, history: SampleBuffer, min_stations: int, floor: float, memory_mb: float
    ) -> None:
        self._history = history
        self._min_stations, self._floor = min_stations, float(floor)
        self._memory_bytes = memory_mb * 2**20
        self._batches: list[_Batch] = []
        self._homes: dict[UsableChannels, _Batch] = {}
        self.reach = 0
        """How many samples after a position the windows take in."""
        self.span = 0
        """How many they take in, before and after it."""

    def update(
        self,
        retired: Collection[UsableChannels],
        added: Iterable[UsableChannels],
        thread_group: ThreadGroup = _ALONE,
    ) -> None:
        """Change the templates. Only the banks that lose one or have room are made again."""
        loose = [each for each in added if sum(each.opens_station) >= self._min_stations]
        whole = []
        for pattern in retired:
            self._homes.pop(pattern, None)
        for batch in self._batches:
            kept = [each for each in batch.patterns if each not in retired]
            if len(kept) == _BANK_SIZE:
                whole.append(batch)
            else:
                loose += kept
        loose.sort(key=lambda each: each.length)
        for _, alike in groupby(loose, lambda each: each.length):
            patterns = list(alike)
            for first in range(0, len(patterns), _BANK_SIZE):
                whole.append(self._batch_of(patterns[first : first + _BANK_SIZE]))
                self._homes |= dict.fromkeys(whole[-1].patterns, whole[-1])
        self._batches = sorted(whole, key=lambda batch: batch.layout)
        self.reach = max((each.offsets[-1] + each.layout.length - 1 for each in whole), default=0)
        self.span = self.reach + 1 - min((each.offsets[0] for each in whole), default=0)
        spare = self._memory_bytes - sum(batch.byte_count for batch in whole if batch.arrays)
        fitting = []
        for batch in whole:
            if batch.arrays is None and batch.byte_count <= spare:
                fitting.append(batch)
                spare -= batch.byte_count
        for batch, arrays in thread_group.gather(
            lambda batch: [(batch, self._arrays(batch))], fitting
        ):
            batch.arrays = arrays

    def peaks(self, positions: range, thread_group: ThreadGroup = _ALONE) -> list[Peak]:
        """Return the peaks at `positions`. The history must reach one position further."""
        tasks = []
        for layout, alike in groupby(self._batches, lambda batch: batch.layout):
            batches = list(alike)
            tiles = _tiles(positions, layout.block, thread_group.size)
            # Threads take whole tiles, or share the banks if tiles are few, as in a live step.
            shares = min(thread_group.size, len(batches)) if len(tiles) < thread_group.size else 1
            tasks += [(batches[k::shares], tile) for tile in tiles for k in range(shares)]
        return thread_group.gather(lambda task: self._scan(*task), tasks)

    def bank_for(self, pattern: UsableChannels) -> Bank:
        """Return a bank of one of the templates alone."""
        batch = self._homes[pattern]
        if batch.arrays is None:
            return bank_of([pattern], self._history)
        return batch.arrays[0].member(batch.patterns.index(pattern))

    def _batch_of(self, patterns: list[UsableChannels]) -> _Batch:
        layout = layout_for(patterns[0].length)
        offsets = [offset for each in patterns for offset in each.offsets]
        return _Batch(
            patterns,
            layout,
            rows=set(self._history.rows({name for each in patterns for name in each.channels})),
            offsets=range(min(offsets), max(offsets) + 1),
            trace_count=len(offsets),
        )

    def _arrays(self, batch: _Batch) -> tuple[Bank, Singles]:
        bank = bank_of(batch.patterns, self._history)
        return bank, bank_spectra(bank, batch.layout)

    def _scan(self, batches: Sequence[_Batch], inner: range) -> list[Peak]:
        positions = range(inner.start - 1, inner.stop + 1)
        rows = np.array(sorted(set().union(*(batch.rows for batch in batches))))
        offsets = range(
            min(batch.offsets.start for batch in batches),
            max(batch.offsets.stop for batch in batches),
        )
        tile = tile_of(self._history, rows, batches[0].layout, positions, offsets, self._floor)
        trace_count = max(batch.trace_count for batch in batches)
        screen = Screen(tile, self._min_stations, _BANK_SIZE, trace_count)
        return [peak for batch in batches for peak in self._bank_peaks(batch, screen, positions)]

    def _bank_peaks(self, batch: _Batch, screen: Screen, positions: range) -> list[Peak]:
        bank, spectra = batch.arrays or self._arrays(batch)
        found = screen.open_positions(bank, spectra)
        if not len(found):
            return []
        members, steps = np.divmod(found, len(positions))
        at = steps + positions.start
        means, counts = network_means(bank, self._history, members, at, self._min_stations)
        # A neighbour that was ruled out is below the floor, and so no rival.
        adjoins = found[1:] == found[:-1] + 1
        is_peak = (means >= self._floor) & (steps > 0) & (steps < len(positions) - 1)
        is_peak[1:] &= ~(adjoins & (means[1:] <= means[:-1]))
        is_peak[:-1] &= ~(adjoins & (means[:-1] < means[1:]))
        columns = (column[is_peak].tolist() for column in (members, at, means, counts))
        return [
            Peak(batch.patterns[member], position, min(mean, 1.0), count)
            for member, position, mean, count in zip(*columns, strict=True)
        ]


def _tiles(positions: range, block: int, threads: int) -> list[range]:
    """Cut positions into runs. For threads the last ones shrink, so that all finish together."""
    tiles = []
    while positions:
        share = ceil(len(positions) / (2 * threads - 1) / block / BLOCKS_AT_ONCE) * BLOCKS_AT_ONCE
        # Each tile takes in a neighbour on either side, to tell a peak from a slope.
        size = min(max(share, _FEWEST_BLOCKS_PER_TILE), _BLOCKS_PER_TILE) * block - 2
        tiles.append(positions[:size])
        positions = positions[size:]
    return tiles
