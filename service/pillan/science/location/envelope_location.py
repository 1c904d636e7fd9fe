"""Location by the correlation of envelopes (Llaima, section 2.4).

It minimises Σ (Cmax − C(δt)) / ΔC over the pairs of stations, with δt the difference of the S
travel times from the source. After Wech and Creager (2008), Geophys. Res. Lett. 35, L20302.

At 2 km/s, S from 4 km down takes 2 s to the station above, and 2.5 s to those 3 km off:

>>> from pillan.science.location import search, velocity
>>> grid = Search.for_picks(search.Volume(8, 0, 8), TravelTimes(velocity.UniformModel(4, 2)))
>>> stations = np.array([[0.0, 0, 0], [3, 0, 0], [-3, 0, 0], [0, 3, 0], [0, -3, 0]])
>>> pulses = np.exp(-9 * (np.arange(200) / 20 - np.c_[[2, 2.5, 2.5, 2.5, 2.5]]) ** 2)
>>> abs(best_point(Envelopes(list("ABCDE"), stations, pulses, 20), grid)).round(1)
array([0., 0., 4.])
"""

import numpy as np
from scipy.special import stdtrit

from pillan.model.arrays import Floats
from pillan.model.catalogue import Phase
from pillan.model.wording import counted
from pillan.science.location.correlograms import Correlograms
from pillan.science.location.envelopes import Envelopes
from pillan.science.location.outside_grid import outside_search, widened
from pillan.science.location.search import (
    CONFIDENCE,
    FINEST_KM,
    RejectedError,
    Search,
    Solution,
    widest_gap_deg,
)
from pillan.science.location.travel_times import TravelTimes

_PHASES: tuple[Phase, Phase] = ("P", "S")
_UNKNOWNS = 3
_MAX_LOSS = 0.25
_NODES_AT_ONCE = 16_384  # so that the work stays in the processor's cache
_SHORTLIST = 300
_LEAST_ERROR_KM = 0.02
_PROOF_AMID, _PROOF_BESIDE = (1.0, 2.0), (2.0, 4.0)
"""How many times worse the best place outside the grid must fit, and how many errors away the edge
must be. With eight stations, the latter pair are Student's 95 % and 99 %."""


def locate_envelopes(
    envelopes: Envelopes, search: Search, min_correlation: float = 0.5, min_stations: int = 4
) -> Solution:
    """Return the best point, with errors from leaving out each station in turn."""
    if (count := len(envelopes.stations)) < min_stations:
        raise RejectedError(
            f"There is usable data from {counted(count, 'station')}, and {min_stations} are needed."
        )
    pairs = Correlograms.of(envelopes, search.times, min_correlation)
    index = np.arange(count)[:, None]
    touches = (pairs.first == index) | (pairs.second == index)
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
    # Beside the network the lags hardly change with distance, so the test is stricter.
    is_beside = widest_gap_deg(envelopes.points[used] - points[0]) > 180
    times_worse, errors_clear = _PROOF_BESIDE if is_beside else _PROOF_AMID
    if _outside_cost(envelopes, pairs, search) <= times_worse * costs[0]:
        raise RejectedError(
            "A place outside the grid fits about as well as any in it, so the source may lie "
            "outside it or far below (location.radius_km, location.envelope_depth_km)."
        )
    horizontal_km = vertical_km = None
    if used.size > _UNKNOWNS:
        horizontal_km, vertical_km = _jackknife(points, envelopes.points[used], search.times)
        if search.is_at_floor(points[0]):
            # The floor holds a deeper source's epicentre in, and every solution alike.
            free = _set_free(envelopes, pairs, search, points[0])[0]
            horizontal_km = float(np.hypot(horizontal_km, np.hypot(*(free - points[0])[:2])))
        search.refuse_edge(points[0], errors_clear * horizontal_km)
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


def least_loss(envelopes: Envelopes, search: Search, min_correlation: float) -> tuple[float, int]:
    """Return the loss of the best point, held by no edge or floor, and the stations it rests on."""
    if len(envelopes.stations) <= _UNKNOWNS:
        return 0.0, 0
    pairs = Correlograms.of(envelopes, search.times, min_correlation)
    if not pairs.peaks.size:
        return 0.0, 0
    start = _best_points(envelopes, pairs, search, np.ones((1, pairs.peaks.size)), 0.1)[0]
    least = _set_free(envelopes, pairs, search, start[0])[1]
    return float(least / pairs.weights.sum()), np.union1d(pairs.first, pairs.second).size


def _best_points(
    envelopes: Envelopes,
    pairs: Correlograms,
    search: Search,
    counts: Floats,
    finest_km: float = FINEST_KM,
    phase: Phase = "S",
) -> tuple[Floats, Floats]:
    """Return the minimum, and its cost, for each row of `counts`, which says what pairs count."""
    tables = [search.node_times_s(phase, each) for each in envelopes.points]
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
        arrivals_s = search.times.from_stations_s(phase, points, envelopes.points)
        return np.asarray(np.einsum("kp,pkm->km", counts, pairs.at(arrivals_s)))

    return search.refine(cost, search.nodes[shortlist[costs.argmin(axis=1)]], finest_km)


def _set_free(
    envelopes: Envelopes, pairs: Correlograms, search: Search, point: Floats
) -> tuple[Floats, float]:
    """Return where a solution goes once no edge or floor holds it, and its cost there."""

    def cost(points: Floats) -> Floats:
        arrivals_s = search.times.from_stations_s("S", points, envelopes.points)
        return np.asarray(pairs.at(arrivals_s).sum(axis=0))

    [free], [least] = widened(search).refine(cost, point[None], 0.05)
    return free, float(least)


def _outside_cost(envelopes: Envelopes, pairs: Correlograms, search: Search) -> float:
    """Return the least misfit around the grid. From there, a window may hold the P wave alone."""
    around, every = outside_search(search), np.ones((1, pairs.peaks.size))
    return min(
        float(_best_points(envelopes, pairs, around, every, search.step_km / 5, phase)[1][0])
        for phase in _PHASES
    )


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
