"""Rules out the positions at which a template's mean correlation cannot reach the floor.

The mean reaches the floor only where S = sum over clean channels of (r - floor) is not negative.
Each r is a product of data and shape times a weight that changes from window to window. Were the
weight one constant gain for a whole block, the channels could be added as spectra and share one
inverse transform. So that is done, and since |r| <= 1, it misstates each r by no more than the
block's largest |gain / weight - 1|. Adding these slacks gives an upper bound on S.

In steady data the bound dismisses nearly every block. Where it does not, channels are given
their true weights one by one, the least steady first, until it does or none is left. What
remains is for `direct` to decide.
"""

from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Flags, Integers, Singles
from pillan.science.detection.correlation.bank import Bank
from pillan.science.detection.correlation.packs import (
    PACK,
    all_below,
    kernel,
    load,
    load_apart,
    repeat,
    store,
    subroutine,
    times_conjugate,
    times_conjugate_plus,
)
from pillan.science.detection.correlation.spectra import HOPS_PER_BLOCK, BankSpectra, Layout, Tile
from pillan.science.detection.correlation.transform import empty_packs, inverse, twiddles_for

_BLOCKS_AT_ONCE = 4


class _Work(NamedTuple):
    sums: Singles
    """Members by blocks by packs: spectra summed over channels."""
    trace: Singles
    """One channel's correlations in one block."""
    bounds: Singles
    """On S, at each position of one block."""
    is_refined: Flags
    twiddles: Singles


def open_positions(
    bank: Bank,
    spectra: BankSpectra,
    tile: Tile,
    layout: Layout,
    count: int,
    floor: float,
    min_stations: int,
) -> tuple[Integers, Integers]:
    """Return the members, and the positions from the tile's first, that cannot be ruled out."""
    member_count = len(bank.starts) - 1
    work = _Work(
        # The spare pack keeps the sums from all falling in the same few sets of the cache.
        sums=empty_packs(member_count, _BLOCKS_AT_ONCE, layout.pack_count + 1),
        trace=empty_packs(layout.pack_count),
        bounds=np.empty(layout.block + PACK, np.float32),
        is_refined=np.empty(len(bank.rows), np.bool_),
        twiddles=twiddles_for(layout.size),
    )
    found = np.empty(member_count * count, np.int64)
    found_count = _screen(bank, spectra, tile, work, layout.hop, count, floor, min_stations, found)
    members, positions = np.divmod(np.sort(found[:found_count]), count)
    return members, positions


@kernel
def _screen(
    bank: Bank,
    spectra: BankSpectra,
    tile: Tile,
    work: _Work,
    hop: int,
    count: int,
    floor: float,
    min_stations: int,
    found: Integers,
) -> int:
    block_size, found_count = HOPS_PER_BLOCK * hop, 0
    block_count = -(-count // block_size)
    for first_block in range(0, block_count, _BLOCKS_AT_ONCE):
        left = block_count - first_block
        group_size = left if left < _BLOCKS_AT_ONCE else _BLOCKS_AT_ONCE
        origin = first_block * HOPS_PER_BLOCK - tile.first_hop
        _sum_spectra(bank, spectra, tile.spectra, origin, group_size, work.sums)
        for member in range(len(bank.starts) - 1):
            traces = bank.starts[member], bank.starts[member + 1]
            for k in range(group_size):
                segment, first = origin + k * HOPS_PER_BLOCK, (first_block + k) * block_size
                size = block_size if first + block_size < count else count - first
                slack, stations, is_counted = 0.0, 0, False
                for trace in range(traces[0], traces[1]):
                    cell = np.uint64(segment + spectra.hops[trace]), np.uint64(bank.rows[trace])
                    slack += tile.slacks[cell] + tile.roundings[cell]
                    is_counted &= not bank.opens_station[trace]
                    stations += (tile.gains[cell] > 0) & (not is_counted)
                    is_counted |= tile.gains[cell] > 0
                if stations < min_stations:
                    continue
                summed = work.sums[member, k, : len(work.trace)]
                inverse(summed, work.twiddles)
                is_out = True
                for i in range(0, size, PACK):
                    bounds = load_apart(summed, (2 * i // PACK,), PACK) + repeat(slack)
                    store(work.bounds, (i,), bounds)
                    is_out &= all_below(bounds, repeat(0.0))
                if is_out or _refine(bank, spectra, tile, work, traces, segment, hop, size, floor):
                    continue
                for i in range(size):
                    if not work.bounds[i] < 0:
                        found[found_count] = member * count + first + i
                        found_count += 1
    return found_count


@subroutine
def _sum_spectra(
    bank: Bank, spectra: BankSpectra, data: Singles, origin: int, group_size: int, sums: Singles
) -> None:
    """Add up each member's channels, for four blocks. In a short group the last is repeated.

    Frequency is the outer loop, so that the data it needs stays in the first-level cache.
    """
    second = HOPS_PER_BLOCK if group_size > 1 else 0
    third = 2 * HOPS_PER_BLOCK if group_size > 2 else second
    fourth = 3 * HOPS_PER_BLOCK if group_size > 3 else third
    for i in range(len(data)):
        for member in range(len(bank.starts) - 1):
            a = b = c = d = repeat(0.0)
            for trace in range(bank.starts[member], bank.starts[member + 1]):
                shape = load(spectra.spectra, (i, trace))
                segment, row = origin + spectra.hops[np.uint64(trace)], bank.rows[np.uint64(trace)]
                a = times_conjugate_plus(load(data, (i, segment, row)), shape, a)
                b = times_conjugate_plus(load(data, (i, segment + second, row)), shape, b)
                c = times_conjugate_plus(load(data, (i, segment + third, row)), shape, c)
                d = times_conjugate_plus(load(data, (i, segment + fourth, row)), shape, d)
            store(sums, (member, 0, i), a)
            store(sums, (member, 1, i), b)
            store(sums, (member, 2, i), c)
            store(sums, (member, 3, i), d)


@subroutine
def _refine(
    bank: Bank,
    spectra: BankSpectra,
    tile: Tile,
    work: _Work,
    traces: tuple[int, int],
    origin: int,
    hop: int,
    size: int,
    floor: float,
) -> bool:
    """Tighten one block's bounds channel by channel, and tell whether they rule it out."""
    for trace in range(traces[0], traces[1]):
        work.is_refined[trace] = tile.gains[origin + spectra.hops[trace], bank.rows[trace]] == 0
    while True:
        worst, slack = -1, 0.0
        for trace in range(traces[0], traces[1]):
            its_slack = tile.slacks[origin + spectra.hops[trace], bank.rows[trace]]
            if not work.is_refined[trace] and (worst < 0 or its_slack > slack):
                worst, slack = trace, its_slack
        if worst < 0:
            return False
        work.is_refined[worst] = True
        segment, row = origin + spectra.hops[worst], bank.rows[worst]
        for i in range(len(work.trace)):
            data, shape = load(tile.spectra, (i, segment, row)), load(spectra.spectra, (i, worst))
            store(work.trace, (i,), times_conjugate(data, shape))
        inverse(work.trace, work.twiddles)

        first_window = origin * hop + bank.offsets[worst]
        per_gain, rounding = repeat(1 / tile.gains[segment, row]), tile.roundings[segment, row]
        is_out = True
        for i in range(0, size, PACK):
            assumed = load_apart(work.trace, (2 * i // PACK,), PACK)
            scale = load(tile.weights, (row, first_window + i)) * per_gain
            floors = load(tile.clean, (row, first_window + i)) * repeat(floor)
            true = (assumed + repeat(rounding)) * scale - floors
            bounds = load(work.bounds, (i,)) - assumed - repeat(slack - rounding) + true
            store(work.bounds, (i,), bounds)
            is_out &= all_below(bounds, repeat(0.0))
        if is_out:
            return True
