"""First arrivals in a 3-D model, by fast sweeping of the factored eikonal equation.

With T = d·u, d the straight distance from the station, |u ∇d + d ∇u| = s is solved for the mean
slowness u. That is smooth at the station, where T is not, and exact in a uniform medium.

After Fomel, Luo and Zhao (2009), J. Comput. Phys. 228, 6440–6455. With v = 2 + z km/s, a ray takes
∫dz/v = ln 2 to go 2 km straight down:

>>> speeds = np.broadcast_to([2.0, 4.0], (2, 2, 2))
>>> model = GridModel((np.array([0, 2.0]),) * 3, speeds, speeds)
>>> round(2 * float(mean_slowness_table(model, "P", np.zeros(3))[0, 0, -1]), 1)
0.7
"""

import math

import numba
import numpy as np

from pillan.model.arrays import Floats
from pillan.model.catalogue import Phase
from pillan.science.location.velocity import GridModel

_MAX_NODES, _MAX_ROUNDS, _SETTLED_S_KM = 300_000, 30, 1e-5


def table_axes_km(model: GridModel, station: Floats) -> list[Floats]:
    """Return cubic cells that cover the model, and have the station at a node."""
    low, high = np.minimum(model.corners[0], station), np.maximum(model.corners[1], station)
    step = float(np.prod(high - low) / _MAX_NODES) ** (1 / 3)
    return [
        at + step * np.arange(np.floor((start - at) / step), np.ceil((end - at) / step) + 1)
        for start, end, at in zip(low, high, station, strict=True)
    ]


def mean_slowness_table(model: GridModel, phase: Phase, station: Floats) -> Floats:
    """Return time over straight distance, in s/km, at the nodes of `table_axes_km`."""
    axes = table_axes_km(model, station)
    slowness = 1 / model.speed_km_s(phase, np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1))
    # A border that is never reached spares the kernel its tests of the bounds.
    slowness = np.pad(slowness, 1)
    home = tuple(
        int(np.abs(axis - at).argmin()) + 1 for axis, at in zip(axes, station, strict=True)
    )
    mean = np.full(slowness.shape, np.inf)
    mean[home] = slowness[home]
    for _ in range(_MAX_ROUNDS):
        if max(_sweep(mean, slowness, home, order) for order in range(8)) < _SETTLED_S_KM:
            break
    return mean[1:-1, 1:-1, 1:-1]


@numba.njit(cache=True, nogil=True)
def _sweep(mean: Floats, slowness: Floats, home: tuple[int, int, int], order: int) -> float:
    """Update every node in one of the eight orders, and return the largest change."""
    nx, ny, nz = mean.shape
    change = 0.0
    for a in range(1, nx - 1):
        i = nx - 1 - a if order & 1 else a
        for b in range(1, ny - 1):
            j = ny - 1 - b if order & 2 else b
            for c in range(1, nz - 1):
                k = nz - 1 - c if order & 4 else c
                x, y, z = i - home[0], j - home[1], k - home[2]
                square = x * x + y * y + z * z
                if square == 0:
                    continue
                found = _solve(
                    _upwind(mean[i - 1, j, k], mean[i + 1, j, k], x, square),
                    _upwind(mean[i, j - 1, k], mean[i, j + 1, k], y, square),
                    _upwind(mean[i, j, k - 1], mean[i, j, k + 1], z, square),
                    slowness[i, j, k],
                )
                if found < mean[i, j, k]:
                    change = max(change, mean[i, j, k] - found)
                    mean[i, j, k] = found
    return change


@numba.njit(cache=True)
def _upwind(before: float, after: float, offset: int, square: int) -> tuple[float, float]:
    """Return (c, w²) such that the slope of T along an axis is w·(u − c), on its upwind side."""
    from_before = before * square / (square + offset) if square + offset else math.inf
    from_after = after * square / (square - offset) if square - offset else math.inf
    if from_before <= from_after:
        return from_before, (square + offset) ** 2 / square
    return from_after, (square - offset) ** 2 / square


@numba.njit(cache=True)
def _solve(
    x: tuple[float, float], y: tuple[float, float], z: tuple[float, float], slowness: float
) -> float:
    """Solve Σ w²·max(u − c, 0)² = s² for u, given (c, w²) of each axis."""
    if y[0] < x[0]:
        x, y = y, x
    if z[0] < y[0]:
        y, z = z, y
    if y[0] < x[0]:
        x, y = y, x
    found, weights, first, second = math.inf, 0.0, 0.0, -slowness * slowness
    for start, weight in (x, y, z):
        if found <= start:
            break
        weights += weight
        first += weight * start
        second += weight * start * start
        found = (first + math.sqrt(max(first * first - weights * second, 0.0))) / weights
    return found
