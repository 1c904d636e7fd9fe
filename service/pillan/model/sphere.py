"""Distances on a spherical Earth."""

from math import asin, cos, degrees, radians, sin, sqrt


def arc_deg(one: tuple[float, float], other: tuple[float, float]) -> float:
    """Return the angle between two (latitude, longitude) points, by the haversine formula."""
    north_0, east_0, north, east = map(radians, (*one, *other))
    across = cos(north_0) * cos(north) * sin((east - east_0) / 2) ** 2
    return degrees(2 * asin(sqrt(min(1.0, abs(sin((north - north_0) / 2) ** 2 + across)))))
