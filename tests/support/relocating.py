"""Double difference on arrays, and the textbook solution to hold it against."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import lsqr

from pillan.science.relocation.pairs import neighbour_pairs, pick_differences
from tests.support.clusters import SITES_KM, SPEEDS_KM_S


def straight_rays(sources_km, station, is_s):
    apart = sources_km - SITES_KM[station]
    length_km, speed = np.linalg.norm(apart, axis=1), SPEEDS_KM_S[int(is_s)]
    return length_km / speed, apart / length_km[:, None] / speed


def picked(events, error_s=0.02, weights=None):
    """Return starts that are 300 m off, and the differences of picks."""
    random, count = np.random.default_rng(0), len(events.true_km)
    start_km = events.true_km + random.normal(0, 0.3, (count, 3))
    travel_s = random.normal(events.travel_s.reshape(count, -1), error_s)
    weights = np.ones_like(travel_s) if weights is None else weights
    pairs = neighbour_pairs(start_km, weights > 0, 10, 10, 1)
    return start_km, pick_differences(travel_s, weights, pairs)


def lsqr_shifts(fit, damping, tolerance):
    """Write out one row for each difference, scale the columns, and call SciPy's LSQR."""
    data, rays = fit.data, fit.rays
    values = np.hstack([fit.slopes[:, rays.first].T, -fit.slopes[:, rays.second].T])
    values *= data.weight[:, None]
    columns = np.hstack([4 * each[:, None] + np.arange(4) for each in (data.first, data.second)])
    lengths = np.sqrt(np.bincount(columns.ravel(), values.ravel() ** 2))
    scaled = (values / lengths[columns]).ravel()
    matrix = csr_array((scaled, columns.ravel(), 8 * np.arange(data.size + 1)))
    found = lsqr(matrix, data.weight * fit.misfit_s, damping**0.5, tolerance, tolerance)[0]
    return (found / lengths).reshape(-1, 4)
