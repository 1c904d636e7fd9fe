"""Whether other speeds explain more of the onsets.

The picker takes the onsets that suit its model. In a wrong one it can find a set that fits closely
at a wrong place, and no test on those picks alone will show it. So the onsets are picked again.
"""

from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from pillan.science.location.phase_picker import PhaseCandidates, name_onsets, refuse_chance_fit
from pillan.science.location.pick_checks import OtherSpeed, better_speed
from pillan.science.location.pick_location import Arrival, PickFit, locate_picks, model_error_s
from pillan.science.location.search import RejectedError, Search

SPEED_FACTORS = (0.8, 1.25)
_LEAST_GAIN = 2.0
"""In picks. A choice among onsets gains one by chance."""


def better_reading(
    slots: list[PhaseCandidates],
    arrivals: Sequence[Arrival],
    fit: PickFit,
    searches: Mapping[float, Search],
    near_s: Mapping[str, tuple[float, float]],
    min_stations: int,
) -> OtherSpeed | None:
    """Return the reading that gains most. `searches` are keyed by their factor on the speeds."""
    needed, found = _explained(arrivals, fit) + _LEAST_GAIN, None
    if needed > len(slots):
        return None
    for factor, search in searches.items():
        try:
            others, start = name_onsets(slots, search, near_s, min_stations)
            if len(others) < needed:
                continue
            other = locate_picks(others, search, min_stations, start)
            refuse_chance_fit(others, other, needs_s=True)
        except RejectedError:
            continue
        if (explained := _explained(others, other)) >= needed:
            point, used = other.solution.point, list(compress(others, other.used))
            further, step_km = better_speed(used, search, point) or (1, 0)
            shift_km = point + step_km - fit.solution.point
            needed, found = explained, OtherSpeed(factor * further, shift_km)
    return found


def _explained(arrivals: Sequence[Arrival], fit: PickFit) -> float:
    """Count the picks, each by how closely it is met."""
    travel_s = np.array([each.time_s for each in arrivals]) - fit.origin_s
    errors_s = np.hypot([each.error_s for each in arrivals], model_error_s(travel_s))
    return float(np.sum(1 / (1 + (fit.residuals_s / errors_s) ** 2 / 2)))
