"""A regional catalogue as the times at which its earthquakes shake the volcano."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from obspy.geodetics import locations2degrees

from pillan.model.catalogue import CatalogueEvent
from pillan.model.constants import KM_PER_DEGREE
from pillan.model.spans import Span
from pillan.model.time import to_ns
from pillan.science.description.distant import least_magnitude, travel_times_s

# These allow for the model's error, the network's width and a late trigger.
_EARLY_S, _P_LATE_S, _S_LATE_S = 3.0, 5.0, 8.0
_USUAL_DEPTH_KM = 10.0
_UNDER_THE_VOLCANO_KM = 20.0
_S_TRIGGERS_WITHIN_KM = 1000.0


@dataclass
class RegionalArrivals:
    by_phase: dict[str, list[Span]] = field(default_factory=lambda: {"P": [], "S": []})
    unlocated: int = 0
    near: int = 0
    small: int = 0


def arrivals_of(
    lines: Iterable[CatalogueEvent], summit: tuple[float, float], above_s: float
) -> RegionalArrivals:
    """Leave out the lines whose S−P is not above `above_s`, and those too small to trigger."""
    found = RegionalArrivals()
    for line in lines:
        if line.latitude is None or line.longitude is None:
            found.unlocated += 1
            continue
        distance_km = KM_PER_DEGREE * locations2degrees(*summit, line.latitude, line.longitude)
        depth_km = _USUAL_DEPTH_KM if line.depth_km is None else line.depth_km
        least = least_magnitude(math.hypot(distance_km, depth_km))
        if line.magnitude is not None and line.magnitude < least:
            found.small += 1
            continue
        p_s, s_s = travel_times_s(distance_km, depth_km)
        # What lies under the volcano is its own, however deep.
        if s_s - p_s <= above_s or distance_km < _UNDER_THE_VOLCANO_KM:
            found.near += 1
            continue
        found.by_phase["P"].append(_window(line.time_ns, p_s, _P_LATE_S))
        if distance_km <= _S_TRIGGERS_WITHIN_KM:
            found.by_phase["S"].append(_window(line.time_ns, s_s, _S_LATE_S))
    return found


def _window(origin_ns: int, travel_s: float, late_s: float) -> Span:
    return Span(origin_ns + to_ns(travel_s - _EARLY_S), origin_ns + to_ns(travel_s + late_s))
