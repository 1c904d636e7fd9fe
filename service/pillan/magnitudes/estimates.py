"""An event's magnitudes from its channels' peaks."""

from collections import defaultdict
from collections.abc import Mapping
from math import hypot

import numpy as np

from pillan.magnitudes.event_peaks import Peaks
from pillan.magnitudes.storage import Law, Scale
from pillan.model.arrays import Floats
from pillan.model.channel import station_of
from pillan.science.magnitude.scale import (
    local_magnitudes,
    log_source_amplitude,
    near_source_error,
    network_mean,
    network_value,
)
from pillan.settings.magnitude import MagnitudeSettings

AMPLITUDE_TYPE = "Ma"
_STANDARD_DISTANCE_TERMS = MagnitudeSettings().ml_terms[:2]

Figures = dict[str, float | int | str]
"""`magnitude`, `error`, `type` and `stations`."""


def log_source(law: Law, amplitude: Floats, distance_km: Floats) -> Floats:
    return log_source_amplitude(amplitude, distance_km, law.frequency_hz, law.q, law.speed_km_s)


def estimates(
    peaks: Peaks, distances_km: Mapping[str, float], scale: Scale | None, rules: MagnitudeSettings
) -> dict[str, Figures]:
    """Return, under `amplitude` and `ML`, those that enough stations give."""
    near = {name: km for name, km in distances_km.items() if km <= rules.max_distance_km}
    found = {}
    if scale:
        logs = {
            name: log_source(scale.law, np.array(peak / scale.sites[name].factor), np.array(km))
            for name, km in near.items()
            if name in scale.sites and (peak := peaks[name].get("envelope"))
        }
        if len(values := by_station(logs)) >= rules.min_stations:
            middle = network_mean(values) if scale.is_mean else network_value(values)
            size = scale.line.magnitude(middle)
            found["amplitude"] = _figures(*size, AMPLITUDE_TYPE, len(values))
    sizes = {
        name: local_magnitudes(np.array(peak), np.array(km), rules.ml_terms)
        for name, km in near.items()
        if (peak := peaks[name].get("wood_anderson_nm"))
    }
    for kind, is_vertical in (("ML", False), ("MLv", True)):
        own = {name: each for name, each in sizes.items() if name.endswith("Z") == is_vertical}
        if len(values := by_station(own)) >= rules.min_stations:
            value, error = network_value(values)
            if rules.ml_terms[:2] == _STANDARD_DISTANCE_TERMS:  # others were fitted to the volcano
                middle_km = float(np.median(by_station({name: near[name] for name in own})))
                error = hypot(error, near_source_error(middle_km))
            found["ML"] = _figures(value, error, kind, len(values))
            break
    return found


def without_depth(deep: dict[str, Figures], shallow: dict[str, Figures]) -> dict[str, Figures]:
    """Return the figures of a deep source, with errors that allow for a shallow one."""
    found = {}
    for name, own in deep.items():
        doubt = (float(own["magnitude"]) - float(shallow.get(name, own)["magnitude"])) / 2
        found[name] = own | {"error": round(hypot(float(own["error"]), doubt), 2)}
    return found


def by_station(by_channel: Mapping[str, Floats | float]) -> Floats:
    groups = defaultdict(list)
    for name, value in by_channel.items():
        groups[station_of(name)].append(float(value))
    return np.array([sum(each) / len(each) for each in groups.values()])


def _figures(value: float, error: float, kind: str, stations: int) -> Figures:
    return {
        "magnitude": round(value, 2),
        "error": max(round(error, 2), 0.01),
        "type": kind,
        "stations": stations,
    }
