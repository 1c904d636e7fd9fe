"""When a catalogued earthquake's waves reach the volcano, and whether they could be seen."""

import math
from functools import cache, lru_cache
from typing import Any

from pillan.model.constants import KM_PER_DEGREE

_DEPTH_STEP_KM, _DEEPEST_KM = 5.0, 700.0
_DISTANCE_STEP_DEGREES = 0.2
_SEEN_WORLDWIDE = 5.5
_REFERENCE_KM = 5.0


def travel_times_s(distance_km: float, depth_km: float) -> tuple[float, float]:
    """Return the times of the first P and the first S in the iasp91 model."""
    depth = _DEPTH_STEP_KM * round(min(max(depth_km, 0), _DEEPEST_KM) / _DEPTH_STEP_KM)
    node, share = divmod(distance_km / KM_PER_DEGREE / _DISTANCE_STEP_DEGREES, 1)
    near, far = _at_node(int(node), depth), _at_node(int(node) + 1, depth)
    return near[0] + share * (far[0] - near[0]), near[1] + share * (far[1] - near[1])


def least_magnitude(distance_km: float) -> float:
    """Return the magnitude that shakes the ground, from this far, as magnitude 0 does from 5 km."""
    return min(_attenuation(distance_km) - _attenuation(_REFERENCE_KM), _SEEN_WORLDWIDE)


def _attenuation(distance_km: float) -> float:
    """The distance term of the standard local magnitude."""
    return 1.11 * math.log10(max(distance_km, 1.0)) + 0.00189 * distance_km


@cache
def _model() -> Any:
    from obspy.taup import TauPyModel  # it loads Matplotlib

    return TauPyModel("iasp91")


@lru_cache(maxsize=2**16)
def _at_node(node: int, depth_km: float) -> tuple[float, float]:
    degrees = min(max(node * _DISTANCE_STEP_DEGREES, 1e-3), 180.0)
    p_s, s_s = (
        float(_model().get_travel_times(depth_km, degrees, [phases])[0].time)
        for phases in ("ttp", "tts")
    )
    return p_s, s_s
