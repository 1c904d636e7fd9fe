"""An FFT of real signals that is made for correlating them and for nothing else.

N real samples are read as N/2 complex ones, x[n] + i x[n + N/2], and these as a polynomial
modulo z^(N/2) - i. Each stage splits a modulus z^2n - w^2 into z^n - w and z^n + w, until only
values at roots are left. Products of such spectra are correlations that wrap round with a change
of sign, which overlap-save discards anyway. No pass is spent on unpacking a real signal or on
putting the frequencies in order.

A signal or spectrum is an array of N/16 packs, transformed in place.
"""

from functools import cache

import numpy as np

from pillan.model.arrays import Singles
from pillan.science.detection.correlation.packs import (
    HALF,
    PACK,
    Pack,
    load,
    shuffler,
    store,
    subroutine,
    times,
    times_conjugate,
)

MIN_SIZE = 4 * PACK

# The last three stages pair values within a pack. These orders bring the partners into separate
# packs, and take one instruction each.
_QUARTETS = (0, 1, 2, 3, 8, 9, 10, 11, 4, 5, 6, 7, 12, 13, 14, 15)
_ZIP = (0, 8, 1, 9, 4, 12, 5, 13, 2, 10, 3, 11, 6, 14, 7, 15)
_swap_quartets = shuffler(_QUARTETS)
_zip = shuffler(_ZIP)
_unzip = shuffler([_ZIP.index(lane) for lane in range(PACK)])


def empty_packs(*shape: int) -> Singles:
    """Return an array of packs of the given shape, each on one cache line."""
    count = PACK * int(np.prod(shape))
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
    within = []
    for order in (_QUARTETS, _ZIP, _ZIP):
        within.append(moduli[:, order[:HALF]] / 2)
        moduli = np.hstack([within[-1], within[-1] + np.pi])
    angles = np.vstack([*stages, np.hstack(within).reshape(-1, HALF)])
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
    for k in range(node):
        within = count + 3 * k
        a, b = _split(load(packs, (2 * k,)), load(packs, (2 * k + 1,)), load(twiddles, (node + k,)))
        a, b = _swap_quartets(a, b)
        a, b = _split(a, b, load(twiddles, (within,)))
        a, b = _zip(a, b)
        a, b = _split(a, b, load(twiddles, (within + 1,)))
        a, b = _zip(a, b)
        a, b = _split(a, b, load(twiddles, (within + 2,)))
        store(packs, (2 * k,), a)
        store(packs, (2 * k + 1,), b)


@subroutine
def inverse(packs: Singles, twiddles: Singles) -> None:
    """Turn a spectrum into N/2 times its signal."""
    count = len(packs)
    node, span = count // 2, 2
    for k in range(node):
        within = count + 3 * k
        a, b = load(packs, (2 * k,)), load(packs, (2 * k + 1,))
        a, b = _merge(a, b, load(twiddles, (within + 2,)))
        a, b = _unzip(a, b)
        a, b = _merge(a, b, load(twiddles, (within + 1,)))
        a, b = _unzip(a, b)
        a, b = _merge(a, b, load(twiddles, (within,)))
        a, b = _swap_quartets(a, b)
        a, b = _merge(a, b, load(twiddles, (node + k,)))
        store(packs, (2 * k,), a)
        store(packs, (2 * k + 1,), b)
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
