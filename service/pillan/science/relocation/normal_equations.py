"""The normal equations of one round, in 4 × 4 blocks: east, north, down and origin time.

Conjugate gradients on them reach the solution of damped LSQR. An iteration costs two blocks for
each pair of events, where LSQR's costs eight terms for each of the pair's measurements.
"""

from enum import Enum, auto

import numpy as np
from scipy.sparse import bsr_array, csr_array

from pillan.model.arrays import Flags, Floats, Integers
from pillan.science.relocation.differences import Differences, Rays

_MAX_ITERATIONS = 500
_RIDGE = 1e-9


class Hold(Enum):
    """What keeps a cluster in place. Differences fix its position only weakly."""

    NOTHING = auto()
    MEAN = auto()
    WEIGHTED_MEAN = auto()
    """Each event counts as firmly as the data fix it. Under a plain mean, a wrong model drags the
    firm events one way, and the loose ones fly the other way to make up for it."""


class BlockPattern:
    """What all rounds share: the rays, and where the blocks lie."""

    def __init__(self, data: Differences, events: int) -> None:
        self.rays = Rays(data, events)
        self.pairs, self.pair_of = data.pairs()
        is_ordered = data.first < data.second
        self.low_ray = np.where(is_ordered, self.rays.first, self.rays.second)
        self.high_ray = np.where(is_ordered, self.rays.second, self.rays.first)
        own, (low, high) = np.arange(events), self.pairs.T
        rows, columns = np.concatenate([own, low, high]), np.concatenate([own, high, low])
        self._order = np.lexsort((columns, rows))
        self._columns = columns[self._order]
        self._starts = np.searchsorted(rows[self._order], np.arange(events + 1))

    def matrix(self, own: Floats, between: Floats) -> bsr_array:
        blocks = np.concatenate([own, between, between.transpose(0, 2, 1)])[self._order]
        return bsr_array((blocks, self._columns, self._starts), shape=(4 * len(own),) * 2)


def own_blocks(rays: Rays, slopes: Floats, ray_weights: Floats) -> Floats:
    """Return each event's block on the diagonal. `slopes` has a row for each of the 4 unknowns."""
    sums = [rays.by_event(ray_weights * one * other) for one in slopes for other in slopes]
    return np.stack(sums, axis=1).reshape(-1, 4, 4)


class NormalEquations:
    def __init__(
        self, pattern: BlockPattern, slopes: Floats, weights: Floats, damping: float
    ) -> None:
        self._rays, self._slopes, self._squares = pattern.rays, slopes, weights**2
        own = own_blocks(self._rays, slopes, self._rays.gathered(self._squares))
        diagonal = np.einsum("eii->ei", own)
        size = diagonal.sum(axis=1, keepdims=True)
        diagonal += damping * diagonal + np.where(size > 0, _RIDGE * size, 1)
        between = np.empty((len(pattern.pairs), 4, 4))
        high = slopes[:, pattern.high_ray]
        for row, slope in enumerate(slopes):
            low = -self._squares * slope[pattern.low_ray]
            for column in range(4):
                between[:, row, column] = np.bincount(pattern.pair_of, low * high[column])
        self._own = own
        self._matrix, self._inverses = pattern.matrix(own, between), np.linalg.inv(own)

    def right_side(self, misfit_s: Floats) -> Floats:
        by_ray = self._rays.gathered(self._squares * misfit_s, sign=-1)
        return np.column_stack([self._rays.by_event(by_ray * each) for each in self._slopes])

    def leverage(self, own: Flags) -> Floats:
        """Return the share of each ray's error that its event absorbs through these entries."""
        slopes, event = self._slopes, self._rays.event
        terms = (slopes[i] * self._inverses[event, i, j] * slopes[j] for i, j in np.ndindex(4, 4))
        return np.asarray(sum(terms) * self._rays.gathered(self._squares * own))

    def solve(
        self, sides: Floats, cluster: Integers, hold: Hold, tolerance: float = 1e-4
    ) -> Floats:
        """Solve for several right sides, shaped (events, 4, sides)."""
        shares = self._own if hold is Hold.WEIGHTED_MEAN else np.eye(4) + 0 * self._own
        held = _Constraint(cluster * (hold is not Hold.NOTHING), shares)
        shifts, left = np.zeros_like(sides), held.balanced(sides)
        direction = held.centred(self._inverses @ left)
        size = first_size = _dot(left, direction)
        for _ in range(_MAX_ITERATIONS):
            if np.all(size <= tolerance**2 * first_size):
                break
            flat = self._matrix @ direction.reshape(-1, sides.shape[2])
            pushed = held.balanced(flat.reshape(sides.shape))
            step = _ratio(size, _dot(direction, pushed))
            shifts += step * direction
            left -= step * pushed
            guess = held.centred(self._inverses @ left)
            size, last_size = _dot(left, guess), size
            direction = guess + _ratio(size, last_size) * direction
        return shifts


class _Constraint:
    """Keeps the sum of `shares` times shifts at zero in each cluster but number 0."""

    def __init__(self, cluster: Integers, shares: Floats) -> None:
        self._cluster, self._shares, count = cluster, shares, len(cluster)
        self._members = csr_array((np.ones(count), (cluster, np.arange(count))))
        self._inverses = np.linalg.pinv(self._sums(shares), rcond=1e-14)
        self._inverses[0] = 0

    def centred(self, shifts: Floats) -> Floats:
        return shifts - self._common(self._shares @ shifts)

    def balanced(self, forces: Floats) -> Floats:
        return forces - self._shares @ self._common(forces)

    def _common(self, forces: Floats) -> Floats:
        return np.asarray((self._inverses @ self._sums(forces))[self._cluster])

    def _sums(self, values: Floats) -> Floats:
        sums = self._members @ values.reshape(len(values), -1)
        return np.asarray(sums.reshape(-1, *values.shape[1:]))


class Centring:
    """Takes from each event the mean of its cluster, or of those in it that are `counted`."""

    def __init__(self, cluster: Integers, counted: Flags | None = None) -> None:
        self._cluster = cluster
        counts = (cluster > 0) & (True if counted is None else counted)
        shares = counts / np.maximum(np.bincount(cluster, counts), 1)[cluster]
        self._means = csr_array((shares, (cluster, np.arange(len(cluster)))))

    def __call__(self, shifts: Floats) -> Floats:
        means = self._means @ shifts.reshape(len(shifts), -1)
        return np.asarray(shifts - means[self._cluster].reshape(shifts.shape))


def _dot(one: Floats, other: Floats) -> Floats:
    return np.asarray(np.einsum("eik,eik->k", one, other))


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.asarray(np.divide(above, below, out=np.zeros_like(above), where=below > 0))
