"""From counts to ground motion, and from that to reduced displacement."""

from math import cos, hypot, radians, sqrt

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.constants import KM_PER_DEGREE

Position = tuple[float, float, float]
"""Latitude, longitude, and elevation in metres."""


def ground_motion_m(power: Floats, frequencies_hz: Floats, gain: Floats) -> tuple[float, float]:
    """Return RMS velocity in m/s and displacement in m, given the gain in counts per m/s."""
    velocity = power / gain**2
    return sqrt(velocity.sum()), sqrt((velocity / frequencies_hz**2).sum()) / (2 * np.pi)


def reduced_displacement_cm2(displacement_nm: float, distance_km: float) -> float:
    """Return D_R = A·r: RMS displacement times distance, which undoes body waves' spreading.

    After Aki and Koyanagi (1981), J. Geophys. Res. 86, 7095–7109.

    >>> round(reduced_displacement_cm2(100, distance_km=5), 6)  # 1e-5 cm × 5e5 cm
    5.0
    """
    return displacement_nm * 1e-7 * distance_km * 1e5


def straight_distance_km(one: Position, other: Position) -> float:
    """The Earth is taken as flat, which is good to 0.01 % within 100 km."""
    east_deg = ((one[1] - other[1] + 180) % 360 - 180) * cos(radians((one[0] + other[0]) / 2))
    return hypot(KM_PER_DEGREE * hypot(one[0] - other[0], east_deg), (one[2] - other[2]) / 1000)
