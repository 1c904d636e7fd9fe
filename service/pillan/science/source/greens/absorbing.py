"""Perfectly matched layers around the mesh's core.

Across a layer, each derivative is divided by 1 + d/(α + iω), after Roden and Gedney (2000),
Microwave Opt. Technol. Lett. 27, 334–339. That is a recursive filter, applied to the derivatives
of displacement and again to those of stress. The far side is held fixed.
"""

from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats, Integers, Singles
from pillan.science.source.greens.kernels import MEMORY, aligned_zeros
from pillan.science.source.greens.layout import PACK
from pillan.science.source.greens.mesh import Axis, Mesh

# What a P wave loses on its way straight across. Waves that graze the layer need this much.
_NEPERS = 6.0
# α as a share of the lowest angular frequency. Frequencies below α are not absorbed.
_SHIFT = 0.5
_SOFT = 0.7


class MemoryFilters(NamedTuple):
    """One for each pack of elements, and each direction in which any of them absorbs."""

    slots: Integers
    """As (layer, pack, direction): the filter's number, or −1. Directions are east, north, down."""
    factors: Singles
    """As (filter, node, 2, lane): the shares of the input and of the last output."""
    memory: Singles


def rates(mesh: Mesh, axis: Axis) -> Floats:
    """Return d in 1/s as (element, node). It rises smoothly from nothing at the core."""
    found = np.zeros_like(axis.nodes_m)
    for end, sign in ((0, -1), (-1, 1)):
        if width_m := abs(axis.edges_m[end] - axis.core_m[end]):
            share = (sign * (axis.nodes_m - axis.core_m[end]) / width_m).round(9).clip(0)
            found += _NEPERS * mesh.fastest_m_s / width_m * 3 * share**2
    return found


def drag(mesh: Mesh, layer: int, softness: Floats) -> Floats:
    """Return the decay in 1/s for a friction of 1, as (row, column, 5, 5, 5).

    Soft rock on hard guides waves whose energy runs against their phase, and a matched layer
    amplifies those. Friction in the layer's soft rock stops them, but reflects a little.
    `softness` is Vs over the greatest Vs beneath.
    """
    sideways = (
        rates(mesh, mesh.east)[:, None, None, :] + rates(mesh, mesh.north)[:, None, None, :, None]
    )
    return sideways * np.clip(1 - softness / _SOFT, 0, 1)


def filter_count(mesh: Mesh) -> int:
    """Count the filters, or a few more, without making anything of the mesh's size."""
    layout = mesh.layout
    east, north, down = (
        int(rates(mesh, axis).any(axis=1).sum()) for axis in (mesh.east, mesh.north, mesh.depth)
    )
    across = min(layout.packs, (layout.rows + 1) * (east // PACK + 2))
    across += min(layout.packs, north * (layout.columns + 1) // PACK + 3)
    return layout.layers * across + down * layout.packs


def filters(mesh: Mesh, step_s: float) -> MemoryFilters:
    """Return filters at rest, discretised by the trapezoidal rule."""
    layout = mesh.layout
    shape = (layout.rows, layout.columns, 5)
    east = layout.packed(np.broadcast_to(rates(mesh, mesh.east), shape))
    north = layout.packed(np.broadcast_to(rates(mesh, mesh.north)[:, None], shape))
    down = rates(mesh, mesh.depth)[:, None, :, None]
    every = np.stack(np.broadcast_arrays(east, north, down), axis=2, dtype=np.float32)
    used = every.any(axis=(-2, -1))
    half = every[used] * step_s / 2
    both = half + _SHIFT * 2 * np.pi * mesh.lowest_hz * step_s / 2
    factors = aligned_zeros(len(half), 5, 2, PACK)
    factors[:, :, 0], factors[:, :, 1] = half / (1 + both), (1 - both) / (1 + both)
    slots = np.where(used, used.cumsum().reshape(used.shape) - 1, -1)
    return MemoryFilters(slots, factors, aligned_zeros(len(half), MEMORY, PACK))


def no_filters(mesh: Mesh) -> MemoryFilters:
    slots = np.full((mesh.layout.layers, mesh.layout.packs, 3), -1)
    return MemoryFilters(slots, aligned_zeros(1, 5, 2, PACK), aligned_zeros(1, MEMORY, PACK))
