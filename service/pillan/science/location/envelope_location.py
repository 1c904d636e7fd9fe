"""Location by the correlation of envelopes, after Wech and Creager (2008) as used at Llaima.

It minimises Σ (Cmax − C(δt)) / ΔC over the pairs of stations, with δt the difference of the S
travel times from the source.
"""

import numpy as np
from scipy.special import stdtrit

from pillan.model.arrays import Floats
from pillan.model.wording import counted
from pillan.science.location.correlograms import Correlograms
from pillan.science.location.envelopes import Envelopes
from pillan.science.location.search import CONFIDENCE, RejectedError, Search, Solution
from pillan.science.location.travel_times import TravelTimes

_UNKNOWNS = 3
_MAX_LOSS = 0.25
_NODES_AT_ONCE = 16_384  # so that the work stays in the processor's cache
_SHORTLIST = 300
_LEAST_ERROR_KM = 0.02


def locate_envelopes(
    envelopes: Envelopes, search: Search, min_correlation: float = 0.5, min_stations: int = 4
) -> Solution:
    """Return the best point, with errors from leaving out each station in turn."""
    if (count := len(envelopes.stations)) < min_stations:
        raise RejectedError(
            f"There is usable data from {counted(count, 'station')}, and {min_stations} are needed."
        )
    pairs = Correlograms.of(envelopes, search.times, min_correlation)
    touches = (pairs.first == np.arange(count)[:, None]) | (
        pairs.second == np.arange(count)[:, None]
    )
    used = np.flatnonzero(touches.any(axis=1))
    # With fewer pairs than stations there is no loop, and any lags at all would fit.
    if used.size < min_stations or pairs.peaks.size < used.size:
        raise RejectedError(
            f"Envelopes correlate above {min_correlation:g} at only "
            f"{counted(pairs.peaks.size, 'pair')} of stations, which is too few."
        )
    # The first row counts every pair, and each of the others leaves one station out.
    counts = np.vstack([np.ones(pairs.peaks.size), ~touches[used]])
    points, costs = _best_points(envelopes, pairs, search, counts)
    search.refuse_edge(points[0])
    loss = float(costs[0] / pairs.weights.sum())
    if loss > _MAX_LOSS:
        raise RejectedError(
            f"No point explains the lags: the best loses {loss:.2f} of the envelopes' correlation."
        )
    if _plane_wave_cost(envelopes, pairs, search) <= costs[0]:
        raise RejectedError(
            "A plane wave fits as well as any point in the grid, so the source probably "
            "lies outside it or far below."
        )
    horizontal_km = vertical_km = None
    if used.size > _UNKNOWNS:
        horizontal_km, vertical_km = _jackknife(points, envelopes.points[used], search.times)
        search.refuse_edge(points[0], 2 * horizontal_km)
    if search.is_at_floor(points[0]):
        vertical_km = None
    stations = [envelopes.stations[each] for each in used]
    return Solution(points[0], horizontal_km, vertical_km, stations, loss)


def best_point(envelopes: Envelopes, search: Search, min_correlation: float = 0.5) -> Floats | None:
    """Return the minimum alone, with no errors and no tests of it."""
    pairs = Correlograms.of(envelopes, search.times, min_correlation)
    if not pairs.peaks.size:
        return None
    return np.asarray(_best_points(envelopes, pairs, search, np.ones((1, pairs.peaks.size)))[0][0])


def _best_points(
    envelopes: Envelopes, pairs: Correlograms, search: Search, counts: Floats
) -> tuple[Floats, Floats]:
    """Return the minimum, and its cost, for each row of `counts`, which says what pairs count."""
    tables = [search.node_times_s("S", each) for each in envelopes.points]
    total = np.concatenate(
        [
            pairs.total_near(np.array([each[at : at + _NODES_AT_ONCE] for each in tables]))
            for at in range(0, len(search.nodes), _NODES_AT_ONCE)
        ]
    )
    # The best nodes, and a sample of the rest in case one station had hidden another minimum.
    best = np.argpartition(total, min(_SHORTLIST, total.size - 1))[:_SHORTLIST]
    shortlist = np.append(best, np.linspace(0, total.size - 1, _SHORTLIST).astype(int))
    costs = counts @ pairs.at(np.array([each[shortlist] for each in tables], float))

    def cost(points: Floats) -> Floats:
        arrivals_s = search.times.from_stations_s("S", points, envelopes.points)
        return np.asarray(np.einsum("kp,pkm->km", counts, pairs.at(arrivals_s)))

    return search.refine(cost, search.nodes[shortlist[costs.argmin(axis=1)]])


def _plane_wave_cost(envelopes: Envelopes, pairs: Correlograms, search: Search) -> float:
    """Return the least misfit of a wave from afar, of any direction and apparent speed."""
    most = float(1 / search.times.model.speed_km_s("S", envelopes.points).mean())
    offsets = np.stack(np.meshgrid(*[np.linspace(-1, 1, 13)] * 2), axis=-1).reshape(-1, 2)
    centre = np.zeros(2)
    for width in most / 5.0 ** np.arange(3):
        flat = centre + width * offsets
        flat = flat[np.hypot(*flat.T) <= most]
        upward = np.sqrt(np.maximum(most**2 - (flat**2).sum(axis=1), 0))
        costs = pairs.at(envelopes.points @ np.column_stack([flat, -upward]).T).sum(axis=0)
        centre = flat[costs.argmin()]
    return float(costs.min())


def _jackknife(points: Floats, stations: Floats, times: TravelTimes) -> tuple[float, float]:
    """Return the horizontal and vertical error, given the solution and those that lack a station.

    Each shift is weighted by one less the station's leverage. The plain jackknife would
    overstate the error of a network in which a few stations decide.
    """
    slopes = np.array([[1, *times.derivatives_s_km("S", points[0], each)] for each in stations])
    leverage = np.diag(slopes @ np.linalg.pinv(slopes))
    spare = len(stations) - _UNKNOWNS - 1
    # Four stations fit any lags, and have nothing but their shifts to go by.
    variance = (1 - leverage * (spare > 0)) @ (points[1:] - points[0]) ** 2
    # Few stations give a poor estimate of the variance, which Student's t allows for.
    scale = float(stdtrit(max(spare, 1), (1 + CONFIDENCE) / 2))
    horizontal, vertical = scale * np.sqrt([variance[:2].sum(), variance[2]])
    # Solutions that all rest on the ground do not scatter in depth, and are no better for it.
    return max(horizontal, _LEAST_ERROR_KM), max(vertical, horizontal, _LEAST_ERROR_KM)
