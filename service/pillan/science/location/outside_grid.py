"""The search outside the grid: around it, and under it.

A search that is held to a box always finds some best point in it. That point means something only
if no place beyond the box fits as well.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from pillan.model.arrays import Floats
from pillan.science.location.search import Search, Volume

_RADII, _DEEPEST_KM = 8, 60.0
_AZIMUTHS, _RINGS, _LEVELS = 90, 7, 7


@dataclass(frozen=True, eq=False)
class _Ring(Volume):
    hole_km: float = 0.0

    def nearest_inside(self, points: Floats) -> Floats:
        inside = super().nearest_inside(points)
        reach_km = np.abs(inside[..., :2]).max(axis=-1, keepdims=True)
        inside[..., :2] *= self.hole_km / reach_km.clip(1e-9, self.hole_km)
        return inside


def widened(search: Search) -> Search:
    """Return a search to refine in, with long steps, that no edge or floor of `search` holds."""
    own = search.volume
    volume = replace(
        own, radius_km=_RADII * own.radius_km, floor_km=max(2 * own.floor_km, _DEEPEST_KM)
    )
    return Search(volume, search.times, 4 * search.across_km, search.depths_km)


class OutsideSearch(Search):
    """The ground around a grid. Its nodes draw apart with distance, as the lags change less."""

    def __init__(self, grid: Search) -> None:
        wide, self._hole_km = widened(grid), grid.volume.radius_km
        top_km, floor_km = wide.volume.top_km, wide.volume.floor_km
        ring = _Ring(wide.volume.radius_km, top_km, floor_km, hole_km=self._hole_km)
        super().__init__(ring, grid.times, wide.across_km, wide.depths_km)

    @cached_property
    def nodes(self) -> Floats:
        angle, reach_km, slope = np.meshgrid(
            np.linspace(0, 2 * np.pi, _AZIMUTHS, endpoint=False),
            self._hole_km * np.geomspace(1, _RADII, _RINGS),
            np.linspace(0, 1.2, _LEVELS) ** 2,
        )
        way = np.stack([np.sin(angle), np.cos(angle)], axis=-1)
        across_km = reach_km[..., None] * way / np.abs(way).max(axis=-1, keepdims=True)
        nodes = np.concatenate([across_km, (self.volume.top_km + slope * reach_km)[..., None]], -1)
        return self.volume.nearest_inside(nodes.reshape(-1, 3))


_CACHE = WeakKeyDictionary[Search, OutsideSearch]()


def outside_search(grid: Search) -> OutsideSearch:
    """It is cached, with its travel times, for as long as the grid lives."""
    if grid not in _CACHE:
        _CACHE[grid] = OutsideSearch(grid)
    return _CACHE[grid]
