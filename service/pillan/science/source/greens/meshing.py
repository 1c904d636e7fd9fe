"""Choose a mesh for a band, a medium, and the sources and stations that it must hold."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from pillan.model.arrays import Floats
from pillan.science.source.greens.basis import DEGREE
from pillan.science.source.greens.medium import Medium
from pillan.science.source.greens.mesh import Axis, Ground, Mesh

_COLUMNS_ACROSS, _DEPTHS = 15, 2000
# A thinner layer of elements would cut the time step for little gain.
_THINNEST = 0.1
# Surface waves' least group speed, as a share of the slowest S speed.
_SLOWEST_GROUP = 0.7
# In elements: the absorbing layers' thickness, and the least room between them and a point.
_ABSORBING, _MARGIN = 3, 0.5
# About a station: the least width, in elements; the distance that it serves from, in such widths;
# and the width farther out, as a share of the distance.
_FINEST, _CLEAR, _WIDENING = 0.25, 2.0, 0.7


class Focus(NamedTuple):
    """A station, about which the elements shrink.

    The motion that a point force makes is singular, and wrong in the elements that adjoin it.
    """

    point_m: Floats
    finest_m: float

    @classmethod
    def for_sources(cls, station_m: Floats, sources_m: Floats, element_m: float) -> "Focus":
        """Shrink them until the nearest source is clear of those, or as far as is affordable."""
        nearest_m = np.linalg.norm(sources_m - station_m, axis=1).min()
        return cls(station_m, float(np.clip(nearest_m / _CLEAR, _FINEST * element_m, element_m)))

    @property
    def blind_m(self) -> float:
        """The functions of sources that are nearer than this are not accurate."""
        return _CLEAR * self.finest_m

    def edges_m(self, reach_m: float, element_m: float) -> Floats:
        """Return the distances to the edges on one side. The station is in an element's middle."""
        edges = [self.finest_m / 2]
        while edges[-1] < reach_m - 1e-6:
            edges.append(edges[-1] + min(max(_WIDENING * edges[-1], self.finest_m), element_m))
        return np.array(edges)


@dataclass(frozen=True, eq=False)
class Region:
    """The box around some points, from the ground down, and the rock in it."""

    ground: Ground
    medium: Medium
    points_m: Floats
    band_hz: tuple[float, float]

    @cached_property
    def corners_m(self) -> Floats:
        """The least and the greatest east, north and depth below the ground."""
        east, north, up = self.points_m.T
        low = np.array([east.min(), north.min(), 0])
        high = np.array([east.max(), north.max(), (self.ground(east, north) - up).max()])
        # Waves between distant points dive.
        high[2] = max(high[2], np.hypot(*(high - low)[:2]) / 5, 1)
        return np.array([low, high])

    @cached_property
    def _profile(self) -> tuple[Floats, Floats, Floats]:
        """Return depths, and at each the least Vs and the greatest Vp."""
        low, high = self.corners_m[:, :2]
        east, north = np.meshgrid(*np.linspace(low, high, _COLUMNS_ACROSS).T)
        depths_m = np.linspace(0, self.corners_m[1, 2], _DEPTHS)
        up = self.ground(east, north)[..., None] - depths_m
        points_m = np.stack(np.broadcast_arrays(east[..., None], north[..., None], up), axis=-1)
        vp, vs, _ = self.medium.rock(points_m, np.broadcast_to(depths_m, up.shape))
        return depths_m, vs.min(axis=(0, 1)), vp.max(axis=(0, 1))

    @cached_property
    def slowest_m_s(self) -> float:
        """The least mean Vs over a quarter of the shortest period.

        No wave travels along a layer that is thinner than that at the layer's own speed.
        """
        depths_m, vs, _ = self._profile
        times_s = cumulative_trapezoid(1 / vs, depths_m, initial=0)
        quarter_s = 0.25 / self.band_hz[1]
        reached_m = np.interp(times_s + quarter_s, times_s, depths_m)
        reached_m += np.maximum(times_s + quarter_s - times_s[-1], 0) * vs[-1]
        return float((reached_m - depths_m).min() / quarter_s)

    @property
    def wavelength_m(self) -> float:
        """Of the slowest S wave at the top of the band."""
        return self.slowest_m_s / self.band_hz[1]

    def element_m(self, points_per_wavelength: float) -> float:
        return DEGREE * self.wavelength_m / points_per_wavelength

    def points_per_wavelength(self, element_m: float) -> float:
        return DEGREE * self.wavelength_m / element_m

    def passing_s(self, distance_m: float) -> float:
        """Return when the surface waves, and what the relief scatters, have passed."""
        return distance_m / (_SLOWEST_GROUP * self.slowest_m_s) + 1 / self.band_hz[0]

    def mesh(
        self, element_m: float, focus: Focus | None = None, *, free_surface: bool = True
    ) -> Mesh:
        """Return a mesh with elements of this width at most, and absorbing layers around them."""
        outward_m = element_m * np.arange(1.0, _ABSORBING + 1)
        margin_m = _MARGIN * element_m
        across = []
        for index, (low, high) in enumerate(self.corners_m[:, :2].T):
            if focus is None:
                count = int(np.ceil((high - low + 2 * margin_m) / element_m))
                core = (low + high) / 2 + element_m * (np.arange(count + 1) - count / 2)
            else:
                middle = focus.point_m[index]
                before = focus.edges_m(middle - low + margin_m, element_m)
                after = focus.edges_m(high - middle + margin_m, element_m)
                core = middle + np.concatenate([-before[::-1], after])
            across.append(_axis(core, outward_m, outward_m))
        core = self._layers(element_m, focus, self.corners_m[1, 2] + margin_m)
        depth = _axis(core, outward_m[:0] if free_surface else outward_m, outward_m)
        fastest_m_s = float(self._profile[2].max())
        return Mesh(across[0], across[1], depth, self.ground, fastest_m_s, self.band_hz[0])

    def _layers(self, element_m: float, focus: Focus | None, floor_m: float) -> Floats:
        """Return edges that lie on the medium's knots, and closer together in slow rock."""
        depths_m, vs, _ = self._profile
        depths_m, vs = np.append(depths_m, floor_m), np.append(vs, vs[-1])
        sizes_m = element_m * np.minimum(vs / self.slowest_m_s, 1)
        if focus is not None:
            sizes_m = np.minimum(sizes_m, np.maximum(_WIDENING * depths_m, focus.finest_m))
        elements = cumulative_trapezoid(1 / sizes_m, depths_m, initial=0)
        stops = [0.0]
        for knot in self.medium.knots_m:
            if stops[-1] + _THINNEST * element_m <= knot <= floor_m - _MARGIN * element_m:
                stops.append(knot)
        edges = [np.zeros(1)]
        for top, bottom in zip(stops, [*stops[1:], floor_m], strict=True):
            first, last = np.interp([top, bottom], depths_m, elements)
            even = np.linspace(first, last, int(np.ceil(last - first - 1e-6)) + 1)
            edges.append(np.interp(even[1:], elements, depths_m))
        return np.concatenate(edges)


def _axis(core: Floats, before: Floats, after: Floats) -> Axis:
    edges = np.concatenate([core[0] - before[::-1], core, core[-1] + after])
    return Axis(edges, (float(core[0]), float(core[-1])))
