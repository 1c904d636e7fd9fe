"""The ground's height and the glaciers on it, in local kilometres."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Relief:
    """Square cells, in rows from south to north, with NaN where the height is unknown."""

    west_km: float
    south_km: float
    cell_km: float
    heights_m: Floats

    def height_m(self, points: Floats) -> Floats:
        """Return the height of the cell that each point is in, or NaN."""
        rows, columns = self.heights_m.shape
        column = np.floor((points[..., 0] - self.west_km) / self.cell_km).astype(int)
        row = np.floor((points[..., 1] - self.south_km) / self.cell_km).astype(int)
        inside = (column >= 0) & (column < columns) & (row >= 0) & (row < rows)
        return np.where(inside, self.heights_m[row * inside, column * inside], np.nan)


class Glacier(NamedTuple):
    name: str | None
    rings: list[Floats]
    """Closed lines of (east, north): the outline, and then its holes."""

    def distance_km(self, point: Floats) -> float:
        """Return the horizontal distance to the ice, which is 0 under it."""
        starts = np.concatenate([ring[:-1] for ring in self.rings]) - point[:2]
        sides = np.concatenate([np.diff(ring, axis=0) for ring in self.rings])
        crossing = (starts[:, 1] > 0) != (starts[:, 1] + sides[:, 1] > 0)
        (east, north), (run, rise) = starts[crossing].T, sides[crossing].T
        if np.count_nonzero(east - north * run / rise > 0) % 2:
            return 0.0
        along = -(starts * sides).sum(axis=1) / np.maximum((sides**2).sum(axis=1), 1e-18)
        return float(np.hypot(*(starts + along.clip(0, 1)[:, None] * sides).T).min())


def nearest_ice(glaciers: Sequence[Glacier], point: Floats) -> tuple[float, Glacier]:
    return min(((each.distance_km(point), each) for each in glaciers), key=lambda pair: pair[0])
