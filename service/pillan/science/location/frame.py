"""Local coordinates. A point is (east, north, depth) in km, with depth below sea level."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod

from pillan.model.arrays import Floats

_WGS84 = Geod(ellps="WGS84")


@dataclass(frozen=True, slots=True)
class LocalFrame:
    """The azimuthal equidistant projection about a centre. It holds at any longitude."""

    latitude: float
    longitude: float

    @classmethod
    def around(cls, latitudes: ArrayLike, longitudes: ArrayLike) -> "LocalFrame":
        """Return the frame at the median of some places, which one stray place does not move."""
        east = np.atleast_1d(np.asarray(longitudes, float))
        middle = east[0] + np.median((east - east[0] + 180) % 360 - 180)
        return cls(float(np.median(np.asarray(latitudes))), float((middle + 180) % 360 - 180))

    def to_km(self, latitude: ArrayLike, longitude: ArrayLike, depth_km: ArrayLike = 0) -> Floats:
        """Return points, with (east, north, depth) along a new last axis."""
        north, east, depth = np.broadcast_arrays(
            *(np.asarray(each, float) for each in (latitude, longitude, depth_km))
        )
        azimuth, _, distance_m = _WGS84.inv(*self._centres(east.size), _flat(east), _flat(north))
        angle = np.radians(azimuth).reshape(east.shape)
        km = np.reshape(distance_m, east.shape) / 1000
        return np.stack([km * np.sin(angle), km * np.cos(angle), depth], axis=-1)

    def to_degrees(self, points: ArrayLike) -> tuple[Floats, Floats]:
        """Return the latitudes and longitudes of points."""
        east, north = np.moveaxis(np.asarray(points, float), -1, 0)[:2]
        azimuth, distance_m = np.degrees(np.arctan2(east, north)), 1000 * np.hypot(east, north)
        longitude, latitude, _ = _WGS84.fwd(
            *self._centres(east.size), _flat(azimuth), _flat(distance_m)
        )
        return np.reshape(latitude, east.shape), np.reshape(longitude, east.shape)

    def _centres(self, count: int) -> tuple[Floats | float, Floats | float]:
        return _flat(np.full(count, self.longitude)), _flat(np.full(count, self.latitude))


def _flat(values: Floats) -> Floats | float:
    # pyproj warns of an array that holds one value.
    return float(values.item()) if values.size == 1 else values.astype(float).ravel()
