"""Which events to compare, and the differences of their picks."""

import numpy as np
from scipy.spatial import KDTree

from pillan.model.arrays import Flags, Floats, Integers
from pillan.science.relocation.differences import Differences

_JITTER_KM = 0.005
_CANDIDATES_EACH = 3
_FAR_SHARE = 4


def neighbour_pairs(
    positions_km: Floats, has_slot: Flags, within_km: float, neighbours: int, min_shared: int
) -> Integers:
    """Pair each event with its nearest `neighbours` that share enough of its slots.

    A quarter as many again are drawn from all events in reach. They tie dense knots, such as
    families whose members start at one point, to each other.
    """
    able = np.flatnonzero(has_slot.sum(axis=1) >= max(min_shared, 1))
    if len(able) < 2:
        return np.empty((0, 2), np.int64)
    random, has_slot = np.random.default_rng(0), has_slot[able]
    # Among events at one point, all would otherwise choose the same few.
    points = positions_km[able] + random.normal(0, _JITTER_KM, (len(able), 3))
    count = min(_CANDIDATES_EACH * neighbours + 1, len(able))
    nearest = KDTree(points).query(points, count)[1]
    drawn = random.integers(len(able), size=(len(able), neighbours))
    own, found = np.arange(len(able)), []
    for candidates, wanted in ((nearest, neighbours), (drawn, neighbours // _FAR_SHARE)):
        taken = np.zeros(len(able), np.int64)
        for other in candidates.T:
            apart_km = np.linalg.norm(positions_km[able] - positions_km[able[other]], axis=1)
            shared = (has_slot & has_slot[other]).sum(axis=1)
            fits = (other != own) & (apart_km <= within_km) & (shared >= min_shared)
            fits &= taken < wanted
            taken += fits
            found.append(np.column_stack([able[fits], able[other[fits]]]))
    return distinct(np.concatenate(found))


def distinct(pairs: Integers) -> Integers:
    """Return each pair of two events once, the lower first."""
    return np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0)


def pick_differences(travel_s: Floats, weights: Floats, pairs: Integers) -> Differences:
    """Take tables of events by slots, in which a weight of 0 marks a missing pick."""
    is_picked = weights > 0
    pair, slot = np.nonzero(is_picked[pairs[:, 0]] & is_picked[pairs[:, 1]])
    first, second = pairs[pair, 0], pairs[pair, 1]
    # Variances add, and a weight is the inverse of a standard deviation.
    weight = np.sqrt(2 / (weights[first, slot] ** -2 + weights[second, slot] ** -2))
    time_s = travel_s[first, slot] - travel_s[second, slot]
    return Differences(first, second, slot, time_s, weight, np.zeros(len(pair), bool))


def widest_gaps_deg(pair_of: Integers, azimuth_deg: Floats) -> Floats:
    """Return, for each entry, the widest angle without a station that its pair has."""
    order = np.lexsort((azimuth_deg % 360, pair_of))
    pair, turned = pair_of[order], azimuth_deg[order] % 360
    following = np.roll(turned, -1)
    is_last = np.diff(pair, append=-1) != 0
    following[is_last] = turned[np.diff(pair, prepend=-1) != 0] + 360
    widest = np.zeros(pair_of.max(initial=0) + 1)
    np.maximum.at(widest, pair, following - turned)
    return widest[pair_of]
