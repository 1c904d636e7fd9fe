"""Where the events stand in one round, how the data fit them, and which of the data count."""

from collections.abc import Callable

import numpy as np

from pillan.model.arrays import Flags, Floats, Integers
from pillan.science.relocation.differences import Differences, clusters
from pillan.science.relocation.normal_equations import BlockPattern, own_blocks
from pillan.science.relocation.weighting import Stage, entry_weights

Tracer = Callable[[Floats, int, bool], tuple[Floats, Floats]]
"""Given sources, a station's index and whether it is S: the times in s, and their gradients."""

MIN_STATIONS, MIN_RAYS = 3, 4
UNPAIRED = "it shares too few measurements with any neighbour"
FEW_STATIONS = f"its pairs have fewer than {MIN_RAYS} phases at {MIN_STATIONS} stations"
MISFITTING = "too few of its measurements fit, or its neighbours are too far"
ONE_SIDED = "its rays leave in too few directions to fix a position"

_LEAST_RESOLUTION = 1e-7


class Fit:
    def __init__(self, start_km: Floats, data: Differences, tracer: Tracer) -> None:
        self.data, self._tracer = data, tracer
        self.state = np.column_stack([start_km, np.zeros(len(start_km))])
        self.pattern = BlockPattern(data, len(start_km))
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
        """Set the weights and clusters. An event that the data cannot fix skips the round."""
        data, (pairs, pair_of) = self.data, (self.pattern.pairs, self.pattern.pair_of)
        self.weights = entry_weights(data, stage, self.misfit_s, self._separation_km())
        while True:
            is_used = self.rays.gathered(self.weights) > 0
            is_fixed = self._has_enough(is_used) & self._is_resolved(is_used)
            if is_fixed[self.rays.event[is_used]].all():
                break
            self.weights *= is_fixed[data.first] & is_fixed[data.second]
        self.cluster = clusters(pairs[np.bincount(pair_of, self.weights) > 0], len(self.state))

    def _separation_km(self) -> Floats:
        first, second = self.pattern.pairs.T
        apart_km = np.linalg.norm(self.state[first, :3] - self.state[second, :3], axis=1)
        return np.asarray(apart_km[self.pattern.pair_of])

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
