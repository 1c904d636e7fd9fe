"""Exact Green's functions of a uniform, unbounded solid, with the near field.

After Aki and Richards (2002), Quantitative Seismology, equations 4.23 and 4.29.

Far along a force F, only the P wave is left, u = F(t − r/Vp) / (4π·density·Vp²·r):

>>> rock, station_m, times_s = Rock(2e3, 1e3, 2e3), np.array([1e6, 0, 0]), np.arange(500, 504, 0.01)
>>> u = full_space_functions(rock, np.zeros((1, 3)), station_m, Pulse(1), times_s)[0, 0, 6]
>>> round(float(u.max()) * 4 * np.pi * 2e3 * 2e3**2 * 1e6, 2)
1.0
"""

from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats, Singles
from pillan.model.errors import InputError
from pillan.science.source.greens.library import MOMENT_AXES
from pillan.science.source.greens.pulse import Pulse

NEAREST_M = 1.0


class Rock(NamedTuple):
    vp_m_s: float
    vs_m_s: float
    density_kg_m3: float


def full_space_functions(
    rock: Rock, points_m: Floats, station_m: Floats, pulse: Pulse, times_s: Floats
) -> Singles:
    """Return displacement at a station as (point, component, term, sample)."""
    vp, vs, density = rock
    offsets = station_m - points_m
    r = np.linalg.norm(offsets, axis=1, keepdims=True)
    if r.min() < NEAREST_M:
        raise InputError("A source lies on a station, where the motion is infinite.")
    p_time, s_time = times_s - r / vp, times_s - r / vs
    # The integral of τ·pulse(t − τ) from the P to the S arrival, by parts.
    near = r / vp * pulse.at(p_time, -1) - r / vs * pulse.at(s_time, -1)
    near += pulse.at(p_time, -2) - pulse.at(s_time, -2)
    p_wave, s_wave = pulse.at(p_time) / vp**2, pulse.at(s_time) / vs**2
    p_rate, s_rate = pulse.at(p_time, 1) / vp**3, pulse.at(s_time, 1) / vs**3
    of_moments = np.stack([near / r**4, p_wave / r**2, s_wave / r**2, p_rate / r, s_rate / r], 1)
    of_forces = np.stack([near / r**3, p_wave / r, s_wave / r], axis=1)
    moments, forces = _radiation(offsets / r)
    motion = np.concatenate([moments @ of_moments[:, None], forces @ of_forces[:, None]], axis=2)
    return np.asarray(motion / (4 * np.pi * density), np.float32)


def _radiation(rays: Floats) -> tuple[Floats, Floats]:
    """Return the patterns of moments and of forces, as (point, component, term, wave)."""
    same = np.eye(3)
    units = np.zeros((6, 3, 3))
    for term, (p, q) in enumerate(MOMENT_AXES):
        units[term, p, q] = units[term, q, p] = 1
    radial = np.einsum("in,ip,iq,tpq->int", rays, rays, rays, units)
    trace = np.einsum("in,tpp->int", rays, units)
    along = np.einsum("iq,tnq->int", rays, units)
    moments = [
        15 * radial - 3 * trace - 6 * along,
        6 * radial - trace - 2 * along,
        -6 * radial + trace + 3 * along,
        radial,
        along - radial,
    ]
    outer = rays[:, :, None] * rays[:, None, :]
    return np.stack(moments, -1), np.stack([3 * outer - same, outer, same - outer], -1)
