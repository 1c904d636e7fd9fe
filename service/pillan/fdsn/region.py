"""The part of the globe that a request names: a box, a ring around a point, or both."""

import math
from typing import NamedTuple


class SearchRegion(NamedTuple):
    """In degrees. A box whose west is greater than its east crosses the 180th meridian."""

    south: float = -90.0
    north: float = 90.0
    west: float = -180.0
    east: float = 180.0
    centre: tuple[float, float] = (0.0, 0.0)
    min_radius: float = 0.0
    max_radius: float = 180.0

    @property
    def is_everywhere(self) -> bool:
        return self._replace(centre=(0.0, 0.0)) == SearchRegion()

    def holds(self, latitude: float | None, longitude: float | None) -> bool:
        """What has no position lies in no region but the whole globe."""
        if latitude is None or longitude is None:
            return self.is_everywhere
        width = self.east - self.west + 360 * (self.east < self.west)
        return (
            self.south <= latitude <= self.north
            and (longitude - self.west) % 360 <= width
            and self.min_radius <= self._arc_deg(latitude, longitude) <= self.max_radius
        )

    def _arc_deg(self, latitude: float, longitude: float) -> float:
        """The haversine formula, on a sphere."""
        north_0, east_0, north, east = map(math.radians, (*self.centre, latitude, longitude))
        across = math.cos(north_0) * math.cos(north) * math.sin((east - east_0) / 2) ** 2
        chord = math.sqrt(min(1.0, math.sin((north - north_0) / 2) ** 2 + across))
        return math.degrees(2 * math.asin(chord))
