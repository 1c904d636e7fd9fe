"""Double-difference relocation: move events until the differences of their travel times fit.

For events i and j at a station, observed less computed (tᵢ − tⱼ) = ∇Tᵢ·Δxᵢ + Δτᵢ − ∇Tⱼ·Δxⱼ − Δτⱼ.
After Waldhauser and Ellsworth (2000); the rounds and their weights follow hypoDD's control file.
Positions are km east, north and down. At 5 km/s, ±0.02 s to the west and east is 100 m:

>>> from pillan.science.relocation.weighting import Weights
>>> rays, one = np.vstack([np.eye(3), -np.eye(3)]) / 5, np.ones(6, int)
>>> data = Differences(one, 0 * one, 2 * np.arange(6), 0.1 * rays[:, 0], 1.0 * one, one > 0)
>>> plan = RelocationPlan([Stage(3, Weights(1, 1), Weights(1, 1), damping=0)], resamples=2)
>>> found = relocate(np.zeros((2, 3)), data, lambda x, k, _: (x @ rays[k], 0 * x + rays[k]), plan)
>>> found.position_km[:, 0].round(3)
array([-0.05,  0.05])
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.science.relocation.bootstrap import resampled_shifts
from pillan.science.relocation.differences import Differences
from pillan.science.relocation.fit import UNPAIRED, Fit, Tracer
from pillan.science.relocation.normal_equations import Centring, Hold, NormalEquations
from pillan.science.relocation.weighting import Stage

IN_THE_AIR = "it moves above the ground"

_LONGEST_STEP_KM = 2.0
_BOOTSTRAP_DAMPING = 1e-7  # any more would hide what the data leave open


class RelocationPlan(NamedTuple):
    stages: Sequence[Stage]
    hold: Hold = Hold.WEIGHTED_MEAN
    ground_km: Callable[[Floats], Floats] | None = None
    """The depth of the ground over each position."""
    reject_in_air: bool = True
    """Otherwise such an event stays at the ground."""
    resamples: int = 50
    max_error_km: float = np.inf

    @property
    def work(self) -> int:
        return sum(stage.rounds for stage in self.stages) + self.resamples


class Relocation(NamedTuple):
    """A row for each event."""

    position_km: Floats
    delay_s: Floats
    """To add to the origin time."""
    error_km: Floats
    """Standard deviations east, north and down, relative to the cluster."""
    cluster: Integers
    counts: Integers
    """The entries used, by `Differences.kind`."""
    rms_s: Floats
    """Of the correlated and of the picked entries. NaN without any."""
    rejected: list[str | None]


def relocate(
    start_km: Floats,
    data: Differences,
    tracer: Tracer,
    plan: RelocationPlan,
    advance: Callable[[int], None] = lambda _amount: None,
) -> Relocation:
    """Relocate all clusters together. A rejected event's position is its start."""
    events = len(start_km)
    if not data.size:
        return _nothing(start_km)
    fit = Fit(start_km, data, tracer)
    is_in_air = np.zeros(events, bool)
    for stage in (each for each in plan.stages for _ in range(each.rounds)):
        fit.weigh(stage)
        equations = NormalEquations(fit.pattern, fit.slopes, fit.weights, stage.damping)
        side = equations.right_side(fit.misfit_s)[..., None]
        shifts = equations.solve(side, fit.cluster, plan.hold)[..., 0]
        lengths_km = np.linalg.norm(shifts[:, :3], axis=1, keepdims=True)
        fit.state += shifts * _LONGEST_STEP_KM / np.maximum(lengths_km, _LONGEST_STEP_KM)
        if plan.hold is Hold.WEIGHTED_MEAN:
            fit.state -= _drift(fit.state - np.pad(start_km, ((0, 0), (0, 1))), fit.cluster)
        if plan.ground_km:
            ground_km = plan.ground_km(fit.state[:, :3])
            is_in_air = fit.state[:, 2] < ground_km
            fit.state[is_in_air, 2] = ground_km[is_in_air]
        fit.trace()
        advance(1)
    fit.weigh(plan.stages[-1])
    rejected = fit.reasons()
    rejected[is_in_air & plan.reject_in_air & (fit.cluster > 0)] = IN_THE_AIR
    error_km = _errors_km(fit, plan, advance)
    for event in np.flatnonzero((fit.cluster > 0) & (error_km.max(axis=1) > plan.max_error_km)):
        rejected[event] = f"its error, {error_km[event].max():.1f} km, is above the limit"
    is_kept = np.array([each is None for each in rejected])[:, None]
    return Relocation(
        np.where(is_kept, fit.state[:, :3], start_km),
        fit.state[:, 3] * is_kept[:, 0],
        np.where(is_kept, error_km, np.nan),
        fit.cluster * is_kept[:, 0],
        *fit.statistics(),
        rejected.tolist(),
    )


def _drift(moves: Floats, cluster: Integers) -> Floats:
    """Return each cluster's median move. Weights change by the round, so their mean would creep."""
    order = np.argsort(cluster, kind="stable")
    groups = np.split(moves[order], np.cumsum(np.bincount(cluster))[:-1])
    return np.array([np.zeros(4), *(np.median(each, axis=0) for each in groups[1:])])[cluster]


def _nothing(start_km: Floats) -> Relocation:
    count = len(start_km)
    unknown, none = np.full((count, 3), np.nan), np.zeros((count, 4), np.int64)
    reasons: list[str | None] = [UNPAIRED] * count
    return Relocation(start_km, np.zeros(count), unknown, none[:, 0], none, unknown[:, :2], reasons)


def _errors_km(fit: Fit, plan: RelocationPlan, advance: Callable[[int], None]) -> Floats:
    if not fit.cluster.any():
        return np.full((len(fit.state), 3), np.nan)
    equations = NormalEquations(fit.pattern, fit.slopes, fit.weights, _BOOTSTRAP_DAMPING)
    shifts = resampled_shifts(
        fit.data,
        fit.rays,
        equations,
        fit.misfit_s,
        fit.weights > 0,
        fit.cluster,
        plan.resamples,
        advance,
    )[:, :3]
    # An event that is all but free would pass its error to the whole cluster through the mean.
    is_fixed = shifts.std(axis=2).max(axis=1) <= plan.max_error_km
    return np.asarray(np.sqrt(np.mean(Centring(fit.cluster, is_fixed)(shifts) ** 2, axis=2)))
