"""A mesh of bricks that hang from the ground, in layers of even depth below it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.model.errors import InputError
from pillan.science.source.greens import basis
from pillan.science.source.greens.layout import NodeLayout

Ground = Callable[[Floats, Floats], Floats]
"""The ground's height in metres, at metres east and north."""

_ROUNDING_M = 1e-3


class Axis(NamedTuple):
    """The elements' edges along one direction. Those outside the core absorb."""

    edges_m: Floats
    core_m: tuple[float, float]

    @property
    def nodes_m(self) -> Floats:
        return basis.nodes_between(self.edges_m)

    @property
    def sizes_m(self) -> Floats:
        return np.diff(self.edges_m)

    def find(self, at_m: Floats) -> tuple[Integers, Floats, Floats]:
        """Return each place's element, and its nodes' polynomials and their slopes per metre."""
        element = np.searchsorted(self.edges_m[1:-1], at_m, side="right")
        half_m = self.sizes_m[element] / 2
        within = (at_m - self.edges_m[element]) / half_m - 1
        return element, basis.values(within), basis.slopes(within) / half_m[:, None]

    def holds(self, at_m: Floats) -> np.ndarray:
        return (at_m >= self.core_m[0] - _ROUNDING_M) & (at_m <= self.core_m[1] + _ROUNDING_M)


class Stencil(NamedTuple):
    """How the motion at some points follows from that of the nodes around them."""

    nodes: Integers
    """As (point, 125)."""
    weights: Floats
    """As (point, 4, 125): for the value, then its derivatives to the east, north and up."""


@dataclass(frozen=True, eq=False)
class Mesh:
    east: Axis
    north: Axis
    depth: Axis
    """Below the ground. If it begins above its core, the top absorbs too, as in a full space."""
    ground: Ground
    fastest_m_s: float
    lowest_hz: float
    """The speed and the frequency that the absorbing layers are made for."""

    @cached_property
    def layout(self) -> NodeLayout:
        return NodeLayout(*(len(axis.edges_m) - 1 for axis in (self.depth, self.north, self.east)))

    @cached_property
    def surface_m(self) -> Floats:
        """The ground's nodes, as (row, column, north node, east node, 3)."""
        east, north = np.broadcast_arrays(
            self.east.nodes_m[None, :, None, :], self.north.nodes_m[:, None, :, None]
        )
        return np.stack([east, north, self.ground(east, north)], axis=-1)

    @cached_property
    def rises(self) -> Floats:
        """The ground's slope to the east and north, as (row, column, north node, east node, 2)."""
        heights = self.surface_m[..., 2]
        east = heights @ basis.DERIVATIVE.T * (2 / self.east.sizes_m)[:, None, None]
        north = basis.DERIVATIVE @ heights * (2 / self.north.sizes_m)[:, None, None, None]
        return np.stack([east, north], axis=-1)

    @property
    def steepest_degrees(self) -> float:
        return float(np.degrees(np.arctan(np.linalg.norm(self.rises, axis=-1).max())))

    def height_m(self, east_m: Floats, north_m: Floats) -> Floats:
        """Return the height of the mesh's own surface, which is polynomial in each element."""
        column, along_east, _ = self.east.find(east_m)
        row, along_north, _ = self.north.find(north_m)
        heights = self.surface_m[row, column, :, :, 2]
        return np.asarray(np.einsum("pji,pj,pi->p", heights, along_north, along_east))

    def on_ground(self, point_m: Floats) -> Floats:
        """Return the point of the mesh's surface that is above or below `point_m`."""
        return np.append(point_m[:2], self.height_m(point_m[:1], point_m[1:2]))

    def stencil(self, points_m: Floats) -> Stencil:
        """A point in the air or in the absorbing layers raises `InputError`."""
        east_m, north_m, up_m = points_m.T
        depths_m = self.height_m(east_m, north_m) - up_m
        inside = self.east.holds(east_m) & self.north.holds(north_m) & self.depth.holds(depths_m)
        if not inside.all():
            first = inside.argmin()
            where = "above the ground" if depths_m[first] < -_ROUNDING_M else "outside the mesh"
            raise InputError(
                f"The point {east_m[first]:,.0f} m east, {north_m[first]:,.0f} m north and "
                f"{up_m[first]:,.0f} m up is {where}."
            )
        column, x, dx = self.east.find(east_m)
        row, y, dy = self.north.find(north_m)
        layer, z, dz = self.depth.find(depths_m)
        factors = ((z, y, x), (z, y, dx), (z, dy, x), (-dz, y, x))
        weights = np.stack([np.einsum("pk,pj,pi->pkji", *each) for each in factors], axis=1)
        rise = np.einsum("pjia,pj,pi->pa", self.rises[row, column], y, x)
        weights = weights.reshape(len(points_m), 4, -1)
        weights[:, 1:3] -= rise[:, :, None] * weights[:, 3:]
        return Stencil(self.layout.nodes(layer, row, column), weights)
