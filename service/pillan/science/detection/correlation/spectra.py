"""The spectra of templates and of data, and how far each stretch of data is from steady.

Positions are correlated a *block* at a time, by overlap-save. Data *segments* start every *hop*,
a third of a block, so a trace's offset is so many hops and a remainder. The hops choose its
segment and the remainder is built into its spectrum: all traces then line up at the same position.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pillan.model.arrays import Floats, Integers, Singles
from pillan.science.detection.correlation.bank import Bank
from pillan.science.detection.correlation.compiling import kernel, subroutine
from pillan.science.detection.correlation.direct import is_clean
from pillan.science.detection.correlation.history import SampleBuffer
from pillan.science.detection.correlation.packs import (
    HALF,
    PACK,
    load,
    load_apart,
    repeat,
    store,
    total,
)
from pillan.science.detection.correlation.transform import (
    MIN_SIZE,
    empty_packs,
    forward,
    twiddles_for,
)

HOPS_PER_BLOCK = 3

ROUNDING = 1e-4
"""Bounds the float32 error of one correlation, as a share of its segment's norm.

Each of the three transforms errs by at most 7 log2(N) units of 6e-8 (Higham, Accuracy and
Stability of Numerical Algorithms, section 24.1), and a sum over C channels by 2 C more.
"""

_MIN_SIZE_OVER_LENGTH = 1.35


class BlockLayout(NamedTuple):
    length: int
    """Of the templates."""
    size: int
    """Of a segment and its transform."""
    hop: int

    @property
    def block(self) -> int:
        return HOPS_PER_BLOCK * self.hop

    @property
    def pack_count(self) -> int:
        return self.size // PACK


def layout_for(length: int) -> BlockLayout:
    """Choose the shortest transform that wastes little: short blocks are the steadiest."""
    size = MIN_SIZE
    while size < max(_MIN_SIZE_OVER_LENGTH * length, length + (HOPS_PER_BLOCK + 1) * HALF):
        size *= 2
    hop = min((size - length + 1) // (HOPS_PER_BLOCK + 1), size // 2 // HOPS_PER_BLOCK)
    return BlockLayout(length, size, hop // HALF * HALF)


class Tile(NamedTuple):
    """The data that a run of positions needs. Rows are those of the sample buffer.

    A *cell* is one row of one segment. Cells are numbered segment by segment.
    """

    position_count: int
    hop: int
    first_hop: int
    """From the first position to the first segment."""
    spectra: Singles
    """Packs by cells, with missing samples as 0 and each cell times its gain."""
    gains: Floats
    """One number that stands in for all of a cell's weights, or 0 if none is clean."""
    slacks: Floats
    """The most by which that can understate a trace's correlation less the floor."""
    roundings: Floats
    """The most by which float32 can."""
    weights: Singles
    """Rows by windows: one over the window's norm about its mean, or 0 if it is not clean."""
    floors: Singles
    """The floor where it is clean, and else 0."""


def bank_spectra(bank: Bank, layout: BlockLayout) -> Singles:
    """Return packs by traces."""
    count = len(bank.rows)
    padded = np.zeros((count, layout.size), np.float32)
    places = sliding_window_view(padded, layout.length, axis=1, writeable=True)
    places[np.arange(count), bank.offsets % layout.hop] = bank.shapes
    spectra = empty_packs(layout.pack_count, 1, count)
    gains = np.full((1, count), 2 / layout.size)  # undoes the scale of the inverse transform
    twiddles, work = twiddles_for(layout.size), empty_packs(layout.pack_count)
    norms = np.empty_like(gains)
    _transform(padded, np.arange(count), layout.hop, gains, twiddles, work, spectra, norms)
    return spectra[:, 0]


def tile_of(
    history: SampleBuffer,
    rows: Integers,
    layout: BlockLayout,
    positions: range,
    offsets: range,
    floor: float,
) -> Tile:
    """Prepare `rows` of the history for templates whose offsets lie in `offsets`."""
    hop, row_count = layout.hop, len(history.samples)
    first_hop = offsets[0] // hop
    last_block = (len(positions) - 1) // layout.block
    segment_count = last_block * HOPS_PER_BLOCK + offsets[-1] // hop - first_hop + 1
    window_count = len(positions) + offsets[-1] - first_hop * hop
    sample_count = (segment_count - 1) * hop + layout.size
    samples = history.copy(positions[0] + first_hop * hop, sample_count)

    filled, weights, floors = np.zeros((3, row_count, sample_count + PACK), np.float32)
    gains, slacks, norms = np.zeros((3, segment_count, row_count))
    sums = np.empty((2, window_count + layout.length))
    spectra = empty_packs(layout.pack_count, segment_count, row_count)
    by_window, by_cell = (filled, weights, floors), (gains, slacks, norms, spectra)
    work = sums, twiddles_for(layout.size), empty_packs(layout.pack_count)
    _prepare(samples, rows, layout, window_count, floor, by_window, by_cell, work)
    return Tile(
        len(positions),
        hop,
        first_hop,
        spectra.reshape(layout.pack_count, -1, PACK),
        gains.ravel(),
        slacks.ravel(),
        norms.ravel(),
        weights,
        floors,
    )


@kernel
def _prepare(
    samples: Floats,
    rows: Integers,
    layout: BlockLayout,
    window_count: int,
    floor: float,
    by_window: tuple[Singles, Singles, Singles],
    by_cell: tuple[Floats, Floats, Floats, Singles],
    work: tuple[Floats, Singles, Singles],
) -> None:
    """Fill a tile's arrays in one call: each return to Python makes threads wait on each other."""
    (filled, weights, floors), (gains, slacks, roundings, spectra) = by_window, by_cell
    sums, twiddles, packs = work
    _weigh(samples, rows, layout.length, window_count, floor, sums, filled, weights, floors)
    _level(weights, rows, layout.hop, window_count, gains, slacks)
    _transform(filled, rows, layout.hop, gains, twiddles, packs, spectra, roundings)
    for segment in range(len(gains)):
        for row in range(gains.shape[1]):
            misfit, norm = slacks[segment, row], roundings[segment, row]
            # A window that is not clean should add nothing, but may add up to the segment's norm.
            slack = misfit - floor if misfit < 1 else norm - (floor if floor < 0 else 0.0)
            slacks[segment, row] = slack if gains[segment, row] > 0 else 0.0
            roundings[segment, row] = ROUNDING * norm


@kernel
def _transform(
    signals: Singles,
    rows: Integers,
    hop: int,
    gains: Floats,
    twiddles: Singles,
    work: Singles,
    spectra: Singles,
    norms: Floats,
) -> None:
    """Fill `spectra` with those of the rows' segments times their gains, and `norms` likewise."""
    for segment in range(len(gains)):
        for k in range(len(rows)):
            row, gain, squares = rows[k], repeat(gains[segment, rows[k]]), repeat(0.0)
            for i in range(len(work)):
                pack = gain * load_apart(signals, (row, segment * hop + i * HALF), len(work) * HALF)
                squares = squares + pack * pack
                store(work, (i,), pack)
            norms[segment, row] = np.sqrt(total(squares))
            forward(work, twiddles)
            for i in range(len(work)):
                store(spectra, (i, segment, row), load(work, (i,)))


@subroutine
def _weigh(
    samples: Floats,
    rows: Integers,
    length: int,
    window_count: int,
    floor: float,
    sums: Floats,
    filled: Singles,
    weights: Singles,
    floors: Singles,
) -> None:
    """Find the norm of every window, from sums that run outwards from a sample inside it.

    Nothing is ever taken off a sum, so neither a huge event nor a NaN leaves a trace in the
    windows beside it.
    """
    for k in range(len(rows)):
        row = rows[k]
        for first in range(0, window_count, length):
            pivot = first + length - 1
            level, linear, square = samples[row, pivot], 0.0, 0.0
            for i in range(length):
                value = samples[row, np.uint64(pivot - i)] - level
                linear, square = linear + value, square + value * value
                sums[0, np.uint64(pivot - i)], sums[1, np.uint64(pivot - i)] = linear, square
            linear = square = 0.0
            for i in range(length if first + length < window_count else window_count - first):
                value = samples[row, np.uint64(pivot + i)] - level
                linear, square = linear + value, square + value * value
                sums[0, np.uint64(first + i)] += linear
                sums[1, np.uint64(first + i)] += square
        share = 1 / length
        for i in range(window_count):
            energy = sums[1, i] - sums[0, i] * sums[0, i] * share
            weights[row, i] = 1 / np.sqrt(energy) if is_clean(energy) else 0.0
            floors[row, i] = floor if is_clean(energy) else 0.0
        for i in range(samples.shape[1]):
            filled[row, i] = samples[row, i] if abs(samples[row, i]) < 1e38 else 0.0


@subroutine
def _level(
    weights: Singles, rows: Integers, hop: int, window_count: int, gains: Floats, misfits: Floats
) -> None:
    """Give each segment the gain g that makes the largest |g / weight - 1| least, and that misfit.

    The misfit is below 1 if all its windows are clean.
    """
    for k in range(len(rows)):
        row = rows[k]
        for segment in range(len(gains)):
            stop = (segment + HOPS_PER_BLOCK + 1) * hop
            low, high = np.float32(np.inf), np.float32(0)
            for i in range(segment * hop, stop if stop < window_count else window_count):
                weight = weights[row, np.uint64(i)]
                low, high = weight if weight < low else low, weight if weight > high else high
            if low > 0:
                gains[segment, row] = 2 / (1 / low + 1 / high)
                misfits[segment, row] = (high - low) / (high + low)
            elif high > 0:
                gains[segment, row], misfits[segment, row] = high, 1.0
