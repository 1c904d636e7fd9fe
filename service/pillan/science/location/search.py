"""The volume in which a source is sought, its grid, and the refinement of a grid's best node."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats, Singles
from pillan.model.catalogue import Phase
from pillan.science.location.terrain import Relief
from pillan.science.location.travel_times import TravelTimes

CONFIDENCE = 0.68
"""How often a stated error should cover the true position."""
FINEST_KM = 0.004

_PATTERN = np.array(sorted(product((-1.0, 0.0, 1.0), repeat=3), key=np.linalg.norm))
_MAX_MOVES, _LEAST_GAIN = 60, 1e-9
_CACHED_TABLES = 200


class RejectedError(Exception):
    """There is no location. The message is one sentence that says why."""


class Solution(NamedTuple):
    point: Floats
    horizontal_error_km: float | None
    """The radius that holds the epicentre with `CONFIDENCE`."""
    vertical_error_km: float | None
    """None if the depth is unconstrained."""
    stations: list[str]
    misfit: float
    """For envelopes the mean loss of correlation, and for picks the RMS residual in seconds."""


def widest_gap_deg(rays: Floats) -> float:
    """Return the widest angle with no station, given the vectors from the source to them."""
    azimuths = np.sort(np.degrees(np.arctan2(rays[:, 0], rays[:, 1])))
    return float(np.diff(azimuths, append=azimuths[0] + 360).max())


@dataclass(frozen=True, eq=False)
class Volume:
    """A box about the frame's centre, less what is above the ground."""

    radius_km: float
    top_km: float
    floor_km: float
    relief: Relief | None = None

    def ground_km(self, points: Floats) -> Floats:
        """Return the depth of the ground, which is that of the top where it is unknown."""
        if self.relief is None:
            return np.full(points.shape[:-1], self.top_km)
        return np.fmax(-self.relief.height_m(points) / 1000, self.top_km)

    def nearest_inside(self, points: Floats) -> Floats:
        inside = np.clip(points, -self.radius_km, self.radius_km)
        inside[..., 2] = np.maximum(
            np.minimum(points[..., 2], self.floor_km), self.ground_km(inside)
        )
        return inside


class Search:
    """A grid in a volume, which caches each station's travel times to its nodes."""

    def __init__(
        self, volume: Volume, times: TravelTimes, across_km: Floats, depths_km: Floats
    ) -> None:
        self.volume, self.times = volume, times
        self.across_km, self.depths_km = across_km, depths_km
        self.step_km = float(across_km[1] - across_km[0])
        self._node_times = lru_cache(_CACHED_TABLES)(self._make_node_times)

    @classmethod
    def for_envelopes(cls, volume: Volume, times: TravelTimes) -> "Search":
        """Return nodes 0.5 km by 100 m apart, as at Llaima, in a volume of about its size."""
        half = int(np.clip(np.ceil(volume.radius_km / 0.5), 10, 25))
        levels = min(round((volume.floor_km - volume.top_km) / 0.1), 50)
        across = np.linspace(-volume.radius_km, volume.radius_km, 2 * half + 1)
        return cls(volume, times, across, np.linspace(volume.top_km, volume.floor_km, levels + 1))

    @classmethod
    def for_picks(cls, volume: Volume, times: TravelTimes) -> "Search":
        """Return a coarser grid, whose levels draw apart with depth."""
        half = int(np.clip(np.ceil(volume.radius_km / 0.8), 10, 20))
        share = np.expm1(np.linspace(0, 3, 18)) / np.expm1(3)
        across = np.linspace(-volume.radius_km, volume.radius_km, 2 * half + 1)
        return cls(volume, times, across, volume.top_km + share * (volume.floor_km - volume.top_km))

    @cached_property
    def nodes(self) -> Floats:
        axes = np.meshgrid(self.across_km, self.across_km, self.depths_km, indexing="ij")
        nodes = np.stack(axes, axis=-1).reshape(-1, 3)
        below = nodes[nodes[:, 2] >= self.volume.ground_km(nodes) - 1e-9]
        if not below.size:
            raise RejectedError("The whole grid lies above the ground of the elevation model.")
        return np.asarray(below)

    def node_times_s(self, phase: Phase, station: Floats) -> Singles:
        return self._node_times(phase, *station.tolist())

    def refine(
        self, cost: Callable[[Floats], Floats], starts: Floats, finest_km: float = FINEST_KM
    ) -> tuple[Floats, Floats]:
        """Walk each of k starts downhill, and return the points and their costs.

        `cost` takes points of shape (k, m, 3). A step shrinks when no neighbour is better,
        and the last moves are tried again at length, which follows a narrow valley.
        """
        points, rows = np.array(starts, float), np.arange(len(starts))
        steps = np.full(len(starts), self.step_km / 2)
        trail = [points] * 3
        for _ in range(_MAX_MOVES):
            near = points[:, None] + steps[:, None, None] * _PATTERN
            onward = points[:, None] + (points - trail[-3])[:, None] * [[0.5], [1.0], [2.0]]
            tried = self.volume.nearest_inside(np.concatenate([near, onward], axis=1))
            costs = cost(tried)
            # An onward try can be the point itself, and win by a rounding error for ever.
            gain = costs[:, 0] - costs.min(axis=1)
            best = np.where(gain > _LEAST_GAIN * np.abs(costs[:, 0]), costs.argmin(axis=1), 0)
            points = tried[rows, best]
            trail.append(points)
            steps[best == 0] /= 3
            if steps.max() < finest_km:
                break
        return points, costs[rows, best]

    def refuse_edge(self, point: Floats, margin_km: float = 0.0) -> None:
        if np.abs(point[:2]).max() > self.volume.radius_km - max(self.step_km, margin_km):
            raise RejectedError(
                f"The best fit or its error reaches the grid's edge, {self.volume.radius_km:.3g} "
                "km from the centre, so the source may lie outside it (location.radius_km)."
            )

    def is_at_floor(self, point: Floats) -> bool:
        height_km = self.volume.floor_km - self.volume.top_km
        return bool(point[2] > self.volume.floor_km - 0.02 * height_km)

    def _make_node_times(self, phase: Phase, *station: float) -> Singles:
        return self.times.times_s(phase, self.nodes, station).astype(np.float32)
