"""P and S travel times, and their derivatives, between any source and station.

Points are (east, north, depth) in km, as in a `LocalFrame`. A layered or 3-D model has a table
for each station and phase. It holds time over straight distance, which interpolates well.
"""

import hashlib
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import map_coordinates

from pillan.model.arrays import Floats
from pillan.model.catalogue import Phase
from pillan.science.location import layered_rays
from pillan.science.location.velocity import GridModel, LayeredModel, UniformModel, VelocityModel

TableCache = Callable[[str, Callable[[], Floats]], Floats]
"""Returns the table that is cached under a name, or else makes it with the function given."""

_EDITION = 1
"""Raise it when a table's nodes or meaning change, so that cached ones are made again."""
_STEP_KM = 0.01
_TABLES_IN_MEMORY = 256


class TravelTimes:
    def __init__(self, model: VelocityModel, cache: TableCache | None = None) -> None:
        self.model = model
        self._cache: TableCache = cache or (lambda _name, make: make())
        self._table = lru_cache(_TABLES_IN_MEMORY)(self._load_table)

    def times_s(self, phase: Phase, sources: ArrayLike, station: ArrayLike) -> Floats:
        """Return the first arrival at one station from sources of shape (..., 3)."""
        points, at = np.asarray(sources, float), np.asarray(station, float)
        return np.asarray(self.from_stations_s(phase, points, at[None])[0])

    def from_stations_s(self, phase: Phase, sources: Floats, stations: Floats) -> Floats:
        """Return `times_s` for each of several stations, along a new first axis."""
        points = sources.reshape(-1, 3).T
        squares = (points[:, None] - stations.T[:, :, None]) ** 2
        flat_square = squares[0] + squares[1]
        times: Floats = np.sqrt(flat_square + squares[2])
        if isinstance(self.model, UniformModel):
            times /= self.model.vp_km_s if phase == "P" else self.model.vs_km_s
        elif isinstance(self.model, LayeredModel):
            for row, range_km, depth_km in zip(
                times, np.sqrt(flat_square), stations[:, 2], strict=True
            ):
                row *= _looked_up(
                    *self._table(phase, 0.0, 0.0, float(depth_km)), range_km, points[2]
                )
        else:
            for row, station in zip(times, stations, strict=True):
                row *= _looked_up(*self._table(phase, *station.tolist()), *points)
        return times.reshape(len(stations), *sources.shape[:-1])

    def derivatives_s_km(self, phase: Phase, sources: ArrayLike, station: ArrayLike) -> Floats:
        """Return how the time grows as each source moves east, north and down: shape (..., 3)."""
        points, steps = np.asarray(sources, float)[..., None, :], _STEP_KM * np.eye(3)
        ahead, behind = self.times_s(phase, [points + steps, points - steps], station)
        return np.asarray((ahead - behind) / (2 * _STEP_KM))

    def _load_table(self, phase: Phase, *station: float) -> tuple[list[Floats], Floats]:
        model = self.model
        digest = hashlib.sha256(repr((_EDITION, phase, station)).encode())
        if isinstance(model, GridModel):
            from pillan.science.location import eikonal

            axes = eikonal.table_axes_km(model, np.array(station))
            make = partial(eikonal.mean_slowness_table, model, phase, np.array(station))
            for part in (*model.axes_km, model.vp_km_s, model.vs_km_s):
                digest.update(part.tobytes())
        else:
            assert isinstance(model, LayeredModel)
            axes = [layered_rays.RANGES_KM, layered_rays.table_depths_km(model, station[2])]
            make = partial(layered_rays.mean_slowness_table, model, phase, station[2])
            digest.update(repr(model).encode())
        return axes, self._cache(digest.hexdigest()[:32], make)


def _looked_up(axes: list[Floats], table: Floats, *place: Floats) -> Floats:
    index, found = np.empty((len(axes), place[0].size)), np.empty(place[0].size)
    for row, values, axis in zip(index, place, axes, strict=True):
        row[:] = np.interp(values, axis, np.arange(axis.size, dtype=float))
    map_coordinates(table, index, found, order=1, mode="nearest")
    return found
