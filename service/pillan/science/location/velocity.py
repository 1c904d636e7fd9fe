"""Velocity models: uniform, layered and 3-D. Depth is in km below sea level."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from pillan.model.arrays import Floats
from pillan.model.catalogue import Phase


@dataclass(frozen=True, slots=True)
class UniformModel:
    vp_km_s: float
    vs_km_s: float

    def speed_km_s(self, phase: Phase, points: Floats) -> Floats:
        return np.full(points.shape[:-1], self.vp_km_s if phase == "P" else self.vs_km_s)

    def __str__(self) -> str:
        return f"uniform, Vp {self.vp_km_s:.3g} and Vs {self.vs_km_s:.3g} km/s"


@dataclass(frozen=True, slots=True)
class LayeredModel:
    """Speeds that vary with depth alone. The first and last go on upward and downward."""

    depths_km: tuple[float, ...]
    """The top of each layer, in rising order."""
    vp_km_s: tuple[float, ...]
    vs_km_s: tuple[float, ...]
    gradient: bool = False
    """Whether speed is linear between the depths. A depth given twice is then a step."""

    def speed_km_s(self, phase: Phase, points: Floats) -> Floats:
        speeds = np.array(self.vp_km_s if phase == "P" else self.vs_km_s)
        if self.gradient:
            return np.asarray(np.interp(points[..., 2], self.depths_km, speeds))
        layer = np.searchsorted(self.depths_km, points[..., 2], side="right") - 1
        return np.asarray(speeds[np.maximum(layer, 0)])

    def __str__(self) -> str:
        kind = "depths with gradients between" if self.gradient else "layers of constant speed"
        speeds = f"Vs {min(self.vs_km_s):.3g} to {max(self.vs_km_s):.3g} km/s"
        return f"layered, {len(self.depths_km)} {kind}, {speeds}"


@dataclass(frozen=True, slots=True, eq=False)
class GridModel:
    """Speeds at the nodes of a box, linear between them. Those of its faces go on outward."""

    axes_km: tuple[Floats, Floats, Floats]
    """East, north and depth, each in rising order."""
    vp_km_s: Floats
    vs_km_s: Floats

    def speed_km_s(self, phase: Phase, points: Floats) -> Floats:
        speeds = self.vp_km_s if phase == "P" else self.vs_km_s
        inside = np.clip(points, *self.corners)
        found = RegularGridInterpolator(self.axes_km, speeds)(inside)
        return np.reshape(found, points.shape[:-1])

    @property
    def corners(self) -> Floats:
        return np.array([[axis[end] for axis in self.axes_km] for end in (0, -1)])

    def __str__(self) -> str:
        nodes = " × ".join(map(str, self.vs_km_s.shape))
        return f"3-D, {nodes} nodes, Vs {self.vs_km_s.min():.3g} to {self.vs_km_s.max():.3g} km/s"


VelocityModel = UniformModel | LayeredModel | GridModel
