"""The part of the globe that a request names: a box, a ring around a point, or both."""

from typing import NamedTuple

from pillan.model.sphere import arc_deg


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
            and self.min_radius <= arc_deg(self.centre, (latitude, longitude)) <= self.max_radius
        )
