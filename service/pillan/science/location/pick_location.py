"""Location from P and S picks, by a grid search that a few wrong picks do not move.

It minimises χ² = Σ ((t − t₀ − T) / σ)² over place and origin time t₀, for picks t with errors σ and
travel times T. The rejection of outliers is pillan's own. From 4 km below, every ray is 5 km long:

>>> from pillan.science.location import search, velocity
>>> grid = Search.for_picks(search.Volume(8, 0, 8), TravelTimes(velocity.UniformModel(5, 2.5)))
>>> ring = np.array([[3.0, 0, 0], [-3, 0, 0], [0, 3, 0], [0, -3, 0]])
>>> picks = [Arrival(str(at), at, p, t, 0.01) for at in ring for p, t in [("P", 1), ("S", 2)]]
>>> abs(locate_picks(picks, grid).solution.point).round(1)
array([0., 0., 4.])
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pillan.model.arrays import Flags, Floats
from pillan.model.catalogue import Phase
from pillan.model.wording import counted
from pillan.science.location.search import CONFIDENCE, RejectedError, Search, Solution
from pillan.science.location.travel_times import TravelTimes

_UNKNOWNS = 4
_MIN_PICKS = _UNKNOWNS + 2
_OUTLIER_ERRORS, _MIN_KEPT_SHARE = 4.0, 0.6
_STARTS = 6
# The stated errors count as this many residuals, so that a chance close fit is not believed.
_PRIOR_PICKS = 2
_WIDEST_KM = 10.0
_DRAWS = np.random.default_rng(0).standard_t(3, (1500, 3))
_DRAW_WEIGHTS = ((1 + _DRAWS**2 / 3) ** 2).prod(axis=1)


class Arrival(NamedTuple):
    station: str
    point: Floats
    phase: Phase
    time_s: float
    error_s: float
    channel: str | None = None


class PickFit(NamedTuple):
    solution: Solution
    origin_s: float
    residuals_s: Floats
    used: Flags
    scatter: float
    """The residuals over their errors: the root of χ² per degree of freedom."""


class _Path(Protocol):
    @property
    def point(self) -> Floats: ...
    @property
    def phase(self) -> Phase: ...


def model_error_s(travel_s: Floats) -> Floats:
    """Return the allowance for the velocity model's error."""
    return 0.02 + 0.015 * travel_s


def travel_times_s(paths: Sequence[_Path], times: TravelTimes, sources: Floats) -> Floats:
    """Return the time of each phase at its station, along a new first axis."""
    found = np.empty((len(paths), *sources.shape[:-1]))
    phase: Phase
    for phase in ("P", "S"):
        if rows := [row for row, each in enumerate(paths) if each.phase == phase]:
            stations = np.array([paths[row].point for row in rows])
            found[rows] = times.from_stations_s(phase, sources, stations)
    return found


def locate_picks(
    arrivals: Sequence[Arrival], search: Search, min_stations: int = 4, start: Floats | None = None
) -> PickFit:
    """Return the hypocentre. A `start` that is known to be near spares the search of the grid.

    The grid is judged by absolute residuals about their median, and the best nodes are refined
    under a Cauchy law. Picks that then miss by far are left out of a last least-squares fit.
    """
    _need_enough(arrivals, min_stations, "There are")
    starts = _best_nodes(arrivals, search) if start is None else start[None]
    travel_s = travel_times_s(arrivals, search.times, starts[0])
    errors_s = np.hypot([each.error_s for each in arrivals], model_error_s(travel_s))
    picked_s = np.array([each.time_s for each in arrivals])

    def origins_s(points: Floats) -> Floats:
        """Return the origin time that each pick implies, with the picks along the last axis."""
        taken_s = np.moveaxis(travel_times_s(arrivals, search.times, points), 0, -1)
        return np.asarray(picked_s - taken_s)

    def robust_cost(points: Floats) -> Floats:
        return np.asarray(
            np.log1p(_robust_misses(origins_s(points), errors_s) ** 2 / 2).sum(axis=-1)
        )

    points, costs = search.refine(robust_cost, starts, 0.03)
    point = points[costs.argmin()]
    used = np.abs(_robust_misses(origins_s(point), errors_s)) <= _OUTLIER_ERRORS
    kept = [each for each, is_used in zip(arrivals, used, strict=True) if is_used]
    if len(kept) < _MIN_KEPT_SHARE * len(arrivals):
        raise RejectedError(f"No point fits more than {len(kept)} of the {len(arrivals)} picks.")
    _need_enough(kept, min_stations, "One point fits only")
    weights = used / errors_s**2

    def chi_square(points: Floats) -> Floats:
        implied_s = origins_s(points)
        origin_s = implied_s @ weights / weights.sum()
        return np.asarray((implied_s - origin_s[..., None]) ** 2 @ weights)

    [point], [least] = search.refine(chi_square, point[None])
    search.refuse_edge(point)
    if search.is_at_floor(point):
        raise RejectedError(
            "The best fit is at the floor of the grid, so the source probably lies outside it "
            "(location.pick_depth_km)."
        )
    draws = point + _DRAWS @ _spread(arrivals, search.times, point, weights, least)
    # The posterior, with the scale of the errors unknown, is a power of the misfit.
    odds = ((_PRIOR_PICKS + chi_square(draws)) / (_PRIOR_PICKS + least)) ** (
        -(_PRIOR_PICKS + len(kept) - 1) / 2
    )
    odds *= _DRAW_WEIGHTS * (draws[:, 2] >= search.volume.ground_km(draws))
    horizontal_km, vertical_km = (
        float(np.quantile(apart, CONFIDENCE, weights=odds + 1e-300, method="inverted_cdf"))
        for apart in (np.hypot(*(draws - point)[:, :2].T), np.abs(draws[:, 2] - point[2]))
    )
    origin_s = float(np.average(origins_s(point), weights=weights))
    residuals_s = origins_s(point) - origin_s
    stations = sorted({each.station for each in kept})
    rms_s = float(np.sqrt(np.mean(residuals_s[used] ** 2)))
    solution = Solution(point, horizontal_km, vertical_km, stations, rms_s)
    scatter = float(np.sqrt(least / (len(kept) - _UNKNOWNS)))
    return PickFit(solution, origin_s, residuals_s, used, scatter)


def _need_enough(arrivals: Sequence[Arrival], min_stations: int, opening: str) -> None:
    stations = len({each.station for each in arrivals})
    if len(arrivals) < _MIN_PICKS or stations < min_stations:
        raise RejectedError(
            f"{opening} {counted(len(arrivals), 'pick')} at {counted(stations, 'station')}, "
            f"and {_MIN_PICKS} at {min_stations} are needed."
        )


def _best_nodes(arrivals: Sequence[Arrival], search: Search) -> Floats:
    origins_s = np.column_stack(
        [each.time_s - search.node_times_s(each.phase, each.point) for each in arrivals]
    )
    misses_s = np.sort(np.abs(origins_s - np.median(origins_s, axis=1, keepdims=True)), axis=1)
    costs = misses_s[:, : max(round(0.75 * len(arrivals)), _MIN_PICKS)].sum(axis=1)
    return np.asarray(search.nodes[np.argsort(costs)[:_STARTS]])


def _robust_misses(origins_s: Floats, errors_s: Floats) -> Floats:
    """Return residuals in errors, about an origin time that outliers do not pull."""
    origin_s = np.sort(origins_s, axis=-1)[..., errors_s.size // 2, None]
    for _ in range(2):
        weights = 1 / (2 * errors_s**2 + (origins_s - origin_s) ** 2)
        origin_s = (weights * origins_s).sum(-1, keepdims=True) / weights.sum(-1, keepdims=True)
    return np.asarray((origins_s - origin_s) / errors_s)


def _spread(
    arrivals: Sequence[Arrival], times: TravelTimes, point: Floats, weights: Floats, least: float
) -> Floats:
    """Return the axes of the linearised error ellipsoid, as rows."""
    ahead, behind = np.moveaxis(
        travel_times_s(arrivals, times, point + 0.05 * np.array([np.eye(3), -np.eye(3)])), 1, 0
    )
    slopes = (ahead - behind) / 0.1
    slopes -= np.average(slopes, axis=0, weights=weights)
    scale = (_PRIOR_PICKS + least) / (_PRIOR_PICKS + np.count_nonzero(weights) - _UNKNOWNS)
    sharpness, axes = np.linalg.eigh(slopes.T * weights @ slopes / scale)
    return np.asarray(axes.T / np.sqrt(np.maximum(sharpness, _WIDEST_KM**-2))[:, None])
