"""An FFT of real signals that is made for correlating them and for nothing else.

N real samples are read as N/2 complex ones, x[n] + i x[n + N/2], and these as a polynomial
modulo z^(N/2) - i. Each stage splits a modulus z^2n - w^2 into z^n - w and z^n + w, until only
values at roots are left. Products of such spectra are correlations that wrap round with a change
of sign, which overlap-save discards anyway. No pass is spent on unpacking a real signal or on
putting the frequencies in order.

A signal or spectrum is an array of N/16 packs, transformed in place.
"""

from functools import cache
from math import prod

import numpy as np

from pillan.model.arrays import Singles
from pillan.science.detection.correlation.compiling import subroutine
from pillan.science.detection.correlation.packs import (
    HALF,
    PACK,
    FourPacks,
    Pack,
    load,
    shuffler,
    store,
    times,
    times_conjugate,
)

MIN_SIZE = 4 * PACK

# The last three stages pair values within a pack. These orders bring the partners into separate
# packs, and take one instruction each. Unzipping before a sum would compile to a slow one.
_QUARTETS = (0, 1, 2, 3, 8, 9, 10, 11, 4, 5, 6, 7, 12, 13, 14, 15)
_DUETS = (0, 1, 8, 9, 4, 5, 12, 13, 2, 3, 10, 11, 6, 7, 14, 15)
_UNZIP = (0, 2, 8, 10, 4, 6, 12, 14, 1, 3, 9, 11, 5, 7, 13, 15)
_swap_quartets = shuffler(_QUARTETS)
_swap_duets = shuffler(_DUETS)
_unzip = shuffler(_UNZIP)
_zip = shuffler([_UNZIP.index(lane) for lane in range(PACK)])


def empty_packs(*shape: int) -> Singles:
    """Return an array of packs of the given shape, each on one cache line."""
    count = PACK * prod(shape)
    spare = np.empty(count + PACK, np.float32)
    first = -spare.ctypes.data // spare.itemsize % PACK
    return spare[first : first + count].reshape(*shape, PACK)


@cache
def twiddles_for(size: int) -> Singles:
    """Return each split's w for `size` real samples, a power of two.

    Splits of whole packs come first, numbered as in a binary heap. Then come the three stages
    within packs, for each pair of packs.
    """
    pack_count = size // PACK
    moduli = np.array([np.pi / 2])
    stages = [np.zeros((1, HALF))]
    while len(moduli) < pack_count:
        stages.append(np.repeat(moduli[:, None] / 2, HALF, axis=1))
        moduli = np.column_stack([moduli / 2, moduli / 2 + np.pi]).ravel()
    moduli = np.repeat(moduli, HALF).reshape(-1, PACK)
    for order in (_QUARTETS, _DUETS, _UNZIP):
        stages.append(moduli[:, order[:HALF]] / 2)
        moduli = np.hstack([stages[-1], stages[-1] + np.pi])
    angles = np.vstack(stages)
    twiddles = empty_packs(len(angles))
    twiddles[:] = np.hstack([np.cos(angles), np.sin(angles)])
    return twiddles


@subroutine
def _split(low: Pack, high: Pack, twiddle: Pack) -> tuple[Pack, Pack]:
    turned = times(high, twiddle)
    return low + turned, low - turned


@subroutine
def _merge(first: Pack, second: Pack, twiddle: Pack) -> tuple[Pack, Pack]:
    return first + second, times_conjugate(first - second, twiddle)


@subroutine
def _split_four(four: FourPacks, twiddles: Singles, node: int) -> FourPacks:
    a, b = _split(four[0], four[1], load(twiddles, (node,)))
    c, d = _split(four[2], four[3], load(twiddles, (node + 1,)))
    return a, b, c, d


@subroutine
def _merge_four(four: FourPacks, twiddles: Singles, node: int) -> FourPacks:
    a, b = _merge(four[0], four[1], load(twiddles, (node,)))
    c, d = _merge(four[2], four[3], load(twiddles, (node + 1,)))
    return a, b, c, d


@subroutine
def _load_four(packs: Singles, i: int) -> FourPacks:
    return load(packs, (i,)), load(packs, (i + 1,)), load(packs, (i + 2,)), load(packs, (i + 3,))


@subroutine
def _store_four(packs: Singles, i: int, four: FourPacks) -> None:
    for k, pack in enumerate(four):
        store(packs, (i + k,), pack)


@subroutine
def forward(packs: Singles, twiddles: Singles) -> None:
    """Turn a signal into its spectrum."""
    count = len(packs)
    node, span = 1, count
    if count & 0x55555555:  # a power of four, which leaves one stage over
        span = count // 2
        for i in range(span):
            a, b = _split(load(packs, (i,)), load(packs, (i + span,)), load(twiddles, (1,)))
            store(packs, (i,), a)
            store(packs, (i + span,), b)
        node = 2
    while span > 2:
        step = span // 4
        for k in range(node):
            outer, inner = load(twiddles, (node + k,)), 2 * (node + k)
            for i in range(k * span, k * span + step):
                a, c = _split(load(packs, (i,)), load(packs, (i + 2 * step,)), outer)
                b, d = _split(load(packs, (i + step,)), load(packs, (i + 3 * step,)), outer)
                a, b = _split(a, b, load(twiddles, (inner,)))
                c, d = _split(c, d, load(twiddles, (inner + 1,)))
                store(packs, (i,), a)
                store(packs, (i + step,), b)
                store(packs, (i + 2 * step,), c)
                store(packs, (i + 3 * step,), d)
        node, span = 4 * node, step
    # Four packs at a time: two would leave the processor waiting on each result.
    for k in range(0, node, 2):
        four = _split_four(_load_four(packs, 2 * k), twiddles, node + k)
        four = _split_four(_swap_quartets(four), twiddles, 2 * node + k)
        four = _split_four(_swap_duets(four), twiddles, 3 * node + k)
        _store_four(packs, 2 * k, _split_four(_unzip(four), twiddles, 4 * node + k))


@subroutine
def inverse(packs: Singles, twiddles: Singles) -> None:
    """Turn a spectrum into N/2 times its signal."""
    count = len(packs)
    node, span = count // 2, 2
    for k in range(0, node, 2):
        four = _zip(_merge_four(_load_four(packs, 2 * k), twiddles, 4 * node + k))
        four = _swap_duets(_merge_four(four, twiddles, 3 * node + k))
        four = _swap_quartets(_merge_four(four, twiddles, 2 * node + k))
        _store_four(packs, 2 * k, _merge_four(four, twiddles, node + k))
    while node >= 4:
        node, step, span = node // 4, span, 4 * span
        for k in range(node):
            outer, inner = load(twiddles, (node + k,)), 2 * (node + k)
            for i in range(k * span, k * span + step):
                a, b = load(packs, (i,)), load(packs, (i + step,))
                c, d = load(packs, (i + 2 * step,)), load(packs, (i + 3 * step,))
                a, b = _merge(a, b, load(twiddles, (inner,)))
                c, d = _merge(c, d, load(twiddles, (inner + 1,)))
                a, c = _merge(a, c, outer)
                b, d = _merge(b, d, outer)
                store(packs, (i,), a)
                store(packs, (i + step,), b)
                store(packs, (i + 2 * step,), c)
                store(packs, (i + 3 * step,), d)
    if node == 2:
        for i in range(span):
            a, b = _merge(load(packs, (i,)), load(packs, (i + span,)), load(twiddles, (1,)))
            store(packs, (i,), a)
            store(packs, (i + span,), b)
