"""First arrivals in a stack of flat layers: the direct ray, and the head wave of each layer.

A ray of horizontal slowness p takes T = p·x + Σ h·√(1/v² − p²) through layers of thickness h. A
gradient is cut into thin layers, whose head waves stand in for its diving rays.

>>> from pillan.science.location.travel_times import TravelTimes
>>> times = TravelTimes(LayeredModel(depths_km=(0, 1.5), vp_km_s=(3, 5), vs_km_s=(2, 3)))
>>> round(float(times.times_s("P", [20, 0, 0], [0, 0, 0])), 2)  # 20/5 + 2 × 1.5 × 4/15
4.8
"""

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.catalogue import Phase
from pillan.science.location.velocity import LayeredModel

RANGES_KM = 2 * np.sinh(np.linspace(0, 7, 281))
"""Horizontal distances of a table: 50 m apart near the station, and out to 1,100 km."""

_DEPTHS_KM = np.concatenate([np.arange(-90, 150) / 10, 15 * 1.03 ** np.arange(104)])
# Sines of the angle in the fastest layer crossed, up to a ray that is all but horizontal.
_SINES = np.tanh(np.linspace(0, 13, 400))
_RAYS = np.arange(_SINES.size, dtype=float)


def table_depths_km(model: LayeredModel, station_depth_km: float) -> Floats:
    return np.unique(np.round([*_DEPTHS_KM, *model.depths_km, station_depth_km], 4))


def mean_slowness_table(model: LayeredModel, phase: Phase, station_depth_km: float) -> Floats:
    """Return time over straight distance, in s/km, by range and depth of the source."""
    depths = table_depths_km(model, station_depth_km)
    station = int(np.abs(depths - station_depth_km).argmin())
    middles = np.zeros((depths.size - 1, 3))
    middles[:, 2] = (depths[:-1] + depths[1:]) / 2
    slowness, thickness = 1 / model.speed_km_s(phase, middles), np.diff(depths)
    times = _direct_times(slowness, thickness, station)
    _lower_to_head_waves(times, slowness, thickness, station)
    distance = np.hypot(RANGES_KM, (depths - depths[station])[:, None])
    times[station, 0], distance[station, 0] = slowness[min(station, slowness.size - 1)], 1
    return np.asarray((times / distance).T)


def _legs(p: Floats, slowness: Floats, thickness: Floats) -> tuple[Floats, Floats]:
    """Return the intercept time and the range that each ray gains in each layer."""
    vertical = np.sqrt(np.maximum(slowness[:, None] ** 2 - p**2, 1e-18))
    return thickness[:, None] * vertical, thickness[:, None] * p / vertical


def _direct_times(slowness: Floats, thickness: Floats, station: int) -> Floats:
    times = np.empty((slowness.size + 1, RANGES_KM.size))
    times[station] = RANGES_KM * slowness[max(station - 1, 0) : station + 1].min()
    for outward, step in ((np.arange(station, slowness.size), 1), (np.arange(station)[::-1], 0)):
        least = np.minimum.accumulate(slowness[outward])
        for fastest in np.unique(least):
            p, ends = fastest * _SINES, np.flatnonzero(least == fastest)
            crossed = outward[: ends[0]]
            vertical = np.sqrt(slowness[crossed, None] ** 2 - p**2)
            tau, reach = thickness[crossed] @ vertical, p * (thickness[crossed] @ (1 / vertical))
            last = outward[ends]
            for layer, *leg in zip(last, *_legs(p, slowness[last], thickness[last]), strict=True):
                tau, reach = tau + leg[0], reach + leg[1]
                # Time is stationary in p, so the nearest tabulated ray errs only in second order.
                ray = np.interp(RANGES_KM, reach, _RAYS).round().astype(int)
                times[layer + step] = p[ray] * RANGES_KM + tau[ray]
    return times


def _lower_to_head_waves(times: Floats, slowness: Floats, thickness: Floats, station: int) -> None:
    for layer in range(max(station, 1), slowness.size):
        p = slowness[layer : layer + 1]
        faster = np.flatnonzero(slowness[:layer] <= p)
        top = faster[-1] + 1 if faster.size else 0
        if top > station or top == layer:
            continue
        tau, reach = (
            np.append(each[::-1, 0].cumsum()[::-1], 0)
            for each in _legs(p, slowness[top:layer], thickness[top:layer])
        )
        first = int(np.searchsorted(RANGES_KM, reach[station - top]))
        ranges_km, known = RANGES_KM[first:], times[top : layer + 1, first:]
        head = p * ranges_km + (tau + tau[station - top])[:, None]
        exists = (reach + reach[station - top])[:, None] <= ranges_km
        np.minimum(known, head, out=known, where=exists)
