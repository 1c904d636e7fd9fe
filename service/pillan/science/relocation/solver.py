"""Double-difference relocation: move events until the differences of their travel times fit.

Positions are km east, north and down. The method is that of Waldhauser and Ellsworth (2000).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Flags, Floats, Integers
from pillan.science.relocation.bootstrap import resampled_shifts
from pillan.science.relocation.differences import Differences, clusters
from pillan.science.relocation.normal import Centring, NormalEquations, Pattern, own_blocks
from pillan.science.relocation.weighting import Stage, entry_weights

Tracer = Callable[[Floats, int, bool], tuple[Floats, Floats]]
"""Given sources, a station's index and whether it is S: the times in s, and their gradients."""

MIN_STATIONS, MIN_RAYS = 3, 4
UNPAIRED = "it shares too few measurements with any neighbour"
FEW_STATIONS = f"its pairs have fewer than {MIN_RAYS} phases at {MIN_STATIONS} stations"
MISFITTING = "too few of its measurements fit, or its neighbours are too far"
ONE_SIDED = "its rays leave in too few directions to fix a position"
IN_THE_AIR = "it moves above the ground"

_LONGEST_STEP_KM = 2.0
_LEAST_RESOLUTION = 1e-7
_BOOTSTRAP_DAMPING = 1e-7  # any more would hide what the data leave open


class Plan(NamedTuple):
    stages: Sequence[Stage]
    hold_centroid: bool = True
    """Whether each cluster keeps its mean position, which differences fix only weakly."""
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
    plan: Plan,
    advance: Callable[[int], None] = lambda _amount: None,
) -> Relocation:
    """Relocate all clusters together. A rejected event's position is its start."""
    events = len(start_km)
    if not data.size:
        return _nothing(start_km)
    fit = _Fit(start_km, data, tracer)
    is_in_air = np.zeros(events, bool)
    for stage in (each for each in plan.stages for _ in range(each.rounds)):
        fit.weigh(stage)
        equations = NormalEquations(fit.pattern, fit.slopes, fit.weights, stage.damping)
        side = equations.right_side(fit.misfit_s)[..., None]
        shifts = equations.solve(side, fit.cluster if plan.hold_centroid else None)[..., 0]
        lengths_km = np.linalg.norm(shifts[:, :3], axis=1, keepdims=True)
        fit.state += shifts * _LONGEST_STEP_KM / np.maximum(lengths_km, _LONGEST_STEP_KM)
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


def _nothing(start_km: Floats) -> Relocation:
    count = len(start_km)
    unknown, none = np.full((count, 3), np.nan), np.zeros((count, 4), np.int64)
    reasons: list[str | None] = [UNPAIRED] * count
    return Relocation(start_km, np.zeros(count), unknown, none[:, 0], none, unknown[:, :2], reasons)


def _errors_km(fit: "_Fit", plan: Plan, advance: Callable[[int], None]) -> Floats:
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
    # An event that is all but free would lend its error to the whole cluster through the mean.
    is_fixed = shifts.std(axis=2).max(axis=1) <= plan.max_error_km
    return np.asarray(np.sqrt(np.mean(Centring(fit.cluster, is_fixed)(shifts) ** 2, axis=2)))


class _Fit:
    """The events' positions and delays, and how the data fit them."""

    def __init__(self, start_km: Floats, data: Differences, tracer: Tracer) -> None:
        self.data, self._tracer = data, tracer
        self.state = np.column_stack([start_km, np.zeros(len(start_km))])
        self.pattern = Pattern(data, len(start_km))
        self.rays = rays = self.pattern.rays
        self._by_slot = {each: np.flatnonzero(rays.slot == each) for each in np.unique(rays.slot)}
        self.slopes = np.ones((4, len(rays.event)))
        self.trace()

    def trace(self) -> None:
        times_s = self.state[self.rays.event, 3]
        for slot, own in self._by_slot.items():
            sources_km = self.state[self.rays.event[own], :3]
            travel_s, gradients = self._tracer(sources_km, int(slot // 2), bool(slot % 2))
            times_s[own] += travel_s
            self.slopes[:3, own] = gradients.T
        self.misfit_s = self.data.time_s - self.rays.difference(times_s)

    def weigh(self, stage: Stage) -> None:
        """Set the weights and clusters. An event that the data cannot fix sits the round out."""
        data, (pairs, pair_of) = self.data, (self.pattern.pairs, self.pattern.pair_of)
        apart = self.state[pairs[:, 0], :3] - self.state[pairs[:, 1], :3]
        separation_km = np.linalg.norm(apart, axis=1)[pair_of]
        self.weights = entry_weights(data, stage, self.misfit_s, separation_km)
        while True:
            is_used = self.rays.gathered(self.weights) > 0
            is_fixed = self._has_enough(is_used) & self._is_resolved(is_used)
            if is_fixed[self.rays.event[is_used]].all():
                break
            self.weights *= is_fixed[data.first] & is_fixed[data.second]
        self.cluster = clusters(pairs[np.bincount(pair_of, self.weights) > 0], len(self.state))

    def _has_enough(self, is_used: Flags) -> Flags:
        event, station = self.rays.event[is_used], self.rays.slot[is_used] // 2
        is_new = (np.diff(event, prepend=-1) != 0) | (np.diff(station, prepend=-1) != 0)
        stations = np.bincount(event[is_new], minlength=len(self.state))
        return (stations >= MIN_STATIONS) & (self.rays.by_event(is_used) >= MIN_RAYS)

    def _is_resolved(self, is_used: Flags) -> Flags:
        values = np.linalg.eigvalsh(own_blocks(self.rays, self.slopes, is_used.astype(np.float64)))
        return np.asarray(values[:, 0] > _LEAST_RESOLUTION * values[:, -1])

    def reasons(self) -> np.ndarray:
        every = np.ones(len(self.rays.event), bool)
        reasons = np.full(len(self.state), MISFITTING, object)
        reasons[~self._is_resolved(every)] = ONE_SIDED
        reasons[~self._has_enough(every)] = FEW_STATIONS
        reasons[self.rays.by_event(every) == 0] = UNPAIRED
        reasons[self.cluster > 0] = None
        return reasons

    def statistics(self) -> tuple[Integers, Floats]:
        def total(values: Floats) -> Floats:
            return self.rays.by_event(self.rays.gathered(values))

        kind, squares = self.data.kind, self.weights**2
        counts = [total(1.0 * ((kind == each) & (squares > 0))) for each in range(4)]
        with np.errstate(invalid="ignore"):
            means = [
                total(own * squares * self.misfit_s**2) / total(own * squares)
                for own in (kind < 2, kind >= 2)
            ]
        return np.column_stack(counts).astype(np.int64), np.sqrt(np.column_stack(means))
