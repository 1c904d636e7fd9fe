"""Errors of relative positions, by resampling the misfits.

A wrong pick enters every pair of its event, so the misfits are not independent, and drawing them
one by one would shrink the error by the root of the number of neighbours. They are split into a
part that belongs to a ray and a rest, and the two are drawn apart.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from pillan.model.arrays import Flags, Floats, Integers
from pillan.science.relocation.differences import Differences, Rays
from pillan.science.relocation.normal_equations import Hold, NormalEquations

_BATCH = 10
_LEAST_CORRELATED_S, _LEAST_PICKED_S = 0.0005, 0.003
_MOST_LEVERAGE = 0.95
_POOLED_FREEDOM = 8
"""An event's own scatter counts by its degrees of freedom, and that of all events by this many."""
_UNKNOWN_SCATTER = 10
"""Times the least, where no event has a ray to spare."""


class _Errors:
    """Draws errors like those of the correlated entries, or of the picked ones."""

    def __init__(
        self, rays: Rays, own: Flags, misfit_s: Floats, leverage: Floats, least_s: float
    ) -> None:
        self._rays, self._own = rays, own
        by_ray, is_used = _ray_parts(rays, own, misfit_s)
        self._rest_s = (misfit_s - rays.difference(by_ray))[own]
        # The fit has taken up part of each ray's error: all of it, if the event has only four.
        freedom = np.where(is_used & (leverage < _MOST_LEVERAGE), 1 - leverage, 0)
        by_ray[freedom == 0] = 0
        # S is picked less well than P, so each phase's errors keep their own size.
        phase = rays.slot % 2
        squares, freedoms = (np.bincount(phase, each, 2) for each in (by_ray**2, freedom))
        sizes_s = np.sqrt(squares / np.maximum(freedoms, 1e-9))
        sizes_s[freedoms < 1] = max(sizes_s.max(), _UNKNOWN_SCATTER * least_s)
        size_s = np.maximum(sizes_s, least_s)[phase]
        own_squares = rays.by_event((by_ray / size_s) ** 2) + _POOLED_FREEDOM
        factor = np.sqrt(own_squares / (rays.by_event(freedom) + _POOLED_FREEDOM))
        self._scale_s = size_s * factor[rays.event]
        pool = (by_ray / self._scale_s)[freedom > 0] / np.sqrt(freedom[freedom > 0])
        self._pool = pool / np.sqrt(np.mean(pool**2)) if pool.any() else np.array([-1.0, 1.0])

    def draw(self, random: np.random.Generator, into: Floats) -> None:
        by_ray = self._scale_s * random.choice(self._pool, len(self._scale_s))
        rest_s = random.choice(self._rest_s, len(self._rest_s))
        into[self._own] = self._rays.difference(by_ray)[self._own] + rest_s


def _ray_parts(rays: Rays, own: Flags, misfit_s: Floats) -> tuple[Floats, Flags]:
    """Return the rays' errors whose differences fit the misfits best, and which rays have one."""
    share = own.astype(np.float64)
    uses, shape = rays.gathered(share), (len(rays.event),) * 2
    graph = LinearOperator(
        shape, lambda each: rays.gathered(share * rays.difference(each), -1), dtype=np.float64
    )
    scaling = LinearOperator(shape, lambda each: each / np.maximum(uses, 1), dtype=np.float64)
    parts, _ = cg(graph, rays.gathered(share * misfit_s, -1), rtol=1e-3, maxiter=20, M=scaling)
    return parts, uses > 0


def resampled_shifts(
    data: Differences,
    rays: Rays,
    equations: NormalEquations,
    misfit_s: Floats,
    is_used: Flags,
    cluster: Integers,
    resamples: int,
    advance: Callable[[int], None],
) -> Floats:
    """Return how far errors like the misfits move each event: (events, 4, resamples)."""
    kinds = (data.correlated, _LEAST_CORRELATED_S), (~data.correlated, _LEAST_PICKED_S)
    errors = [
        _Errors(rays, is_used & own, misfit_s, equations.leverage(own), least_s)
        for own, least_s in kinds
        if (is_used & own).any()
    ]
    random, drawn_s, batches = np.random.default_rng(0), np.zeros(data.size), []
    for done in range(0, resamples, _BATCH):
        sides = []
        for _ in range(min(_BATCH, resamples - done)):
            for each in errors:
                each.draw(random, drawn_s)
            sides.append(equations.right_side(drawn_s))
        batches.append(equations.solve(np.stack(sides, axis=2), cluster, Hold.WEIGHTED_MEAN, 3e-3))
        advance(len(sides))
    return np.concatenate(batches, axis=2)
