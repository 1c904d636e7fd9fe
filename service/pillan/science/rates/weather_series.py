"""One series for each weather variable, from several stations' hours and days."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Flags, Floats, Integers
from pillan.model.time import DAY_NS, HOUR_NS
from pillan.science.rates.bins import Coverage
from pillan.science.rates.series import Series

_MEASURED = ("temperature", "precipitation", "wind", "snow")
VARIABLES = (*_MEASURED, "melt")
LONGEST_NS = DAY_NS + HOUR_NS
"""A local day at the change of clocks. A month's mean says nothing of any one day."""
LEAST_SHARED_DAYS = 14

_WATER_MM_PER_SNOW_CM = 10 / 7  # the density with which Open-Meteo makes its snowfall


class Readings(NamedTuple):
    """One station's records. An unknown value is NaN."""

    starts_ns: Integers
    ends_ns: Integers
    temperature_c: Floats
    precipitation_mm: Floats
    wind_speed_m_s: Floats
    snow_water_mm: Floats
    snowfall_cm: Floats


class _Track(NamedTuple):
    starts_ns: Integers
    ends_ns: Integers
    values: Floats

    @property
    def covered(self) -> Coverage:
        return Coverage(np.column_stack([self.starts_ns, self.ends_ns]))

    @property
    def centred(self) -> Series:
        return Series(self.starts_ns + (self.ends_ns - self.starts_ns) // 2, self.values)

    def filled(self, other: "_Track") -> "_Track":
        free = self.covered.share(other.starts_ns, other.ends_ns) < 0.5
        return _Track(
            np.append(self.starts_ns, other.starts_ns[free]),
            np.append(self.ends_ns, other.ends_ns[free]),
            np.append(self.values, other.values[free]),
        )


def splice(stations: Iterable[Readings], *, centred: bool = False) -> dict[str, Series]:
    """Return each of `VARIABLES` as far as it is known.

    Precipitation is in mm an hour, and so is `snow`, the load that new snow adds. `melt` is the
    temperature above freezing, whose mean over a day is that day's degree-days. It starts with
    the first frost, before which it would only repeat the temperature.

    For each, the station with the longest record is the base. Another fills its gaps, scaled to the
    base's level over the days that they share, since a step between a valley and a summit would
    pass for weather. A value stands at the end of its interval, when it was first known, or with
    `centred` in the middle.
    """
    joined, _ = _join([_tracks(each) for each in stations])
    if (air := joined.get("temperature")) and air.values.min() < 0:
        since = air.starts_ns >= air.starts_ns[air.values < 0].min()
        melt = np.maximum(air.values[since], 0)
        joined["melt"] = _Track(air.starts_ns[since], air.ends_ns[since], melt)
    return {
        variable: track.centred if centred else Series(track.ends_ns - 1, track.values)
        for variable, track in joined.items()
    }


def why_lacking(variable: str) -> str:
    needed = "temperature below freezing" if variable == "melt" else variable
    return f"no daily or hourly {needed} is stored"


def unused_stations(stations: Mapping[str, Readings]) -> dict[str, str]:
    """Return, by name, why `splice` can make no use of a station."""
    by_station = [_tracks(each) for each in stations.values()]
    _, used = _join(by_station)
    return {
        name: f"it shares under {LEAST_SHARED_DAYS} days with the longest record; if they are one "
        "site, import them with the same --station"
        if any(track.values.size for track in by_station[index].values())
        else "it has no temperature, precipitation, wind or snow by the day or hour"
        for index, name in enumerate(stations)
        if index not in used
    }


def _join(by_station: list[dict[str, _Track]]) -> tuple[dict[str, _Track], set[int]]:
    """Return a track for each variable, and the indices of the stations that could serve."""
    joined: dict[str, _Track] = {}
    used = set()
    for variable in _MEASURED:
        tracks = {i: own[variable] for i, own in enumerate(by_station) if own[variable].values.size}
        for index, track in sorted(tracks.items(), key=lambda each: -each[1].covered.duration_ns):
            if variable not in joined:
                joined[variable] = track
            elif other := _levelled(track, joined[variable], by_shift=variable == "temperature"):
                joined[variable] = joined[variable].filled(other)
            else:
                continue
            used.add(index)
    return joined, used


def _tracks(readings: Readings) -> dict[str, _Track]:
    starts_ns, ends_ns = readings.starts_ns, readings.ends_ns
    lengths_ns = ends_ns - starts_ns
    is_fine, tracks = lengths_ns <= DAY_NS // 2, {}
    fallen = readings.snowfall_cm * _WATER_MM_PER_SNOW_CM * HOUR_NS / lengths_ns
    gained = _snow_gained(readings, is_fine)
    variables = {
        "temperature": readings.temperature_c,
        "precipitation": readings.precipitation_mm * HOUR_NS / lengths_ns,
        "wind": readings.wind_speed_m_s,
        "snow": np.where(np.isfinite(gained), gained, fallen),
    }
    for variable, values in variables.items():
        usable = np.isfinite(values) & (lengths_ns <= LONGEST_NS)
        hours, days = (
            _Track(starts_ns[kept], ends_ns[kept], values[kept])
            for kept in (usable & is_fine, usable & ~is_fine)
        )
        tracks[variable] = hours.filled(days)
    return tracks


def _snow_gained(readings: Readings, is_fine: Flags) -> Floats:
    """Return the rise in snow water since a day before, in mm an hour; NaN after a gap.

    Over a whole day, since a snow pillow's hourly jitter would add up to a steady fall.
    """
    gained = np.full(is_fine.size, np.nan)
    known = np.isfinite(readings.snow_water_mm)
    for own in (known & is_fine, known & ~is_fine):
        ends_ns, water_mm = readings.ends_ns[own], readings.snow_water_mm[own]
        before_ns = ends_ns - DAY_NS
        before_mm = Series(ends_ns, water_mm).mean_between(
            before_ns - HOUR_NS, before_ns + HOUR_NS + 1
        )
        gained[own] = np.maximum(water_mm - before_mm, 0) / 24
    return gained


def _levelled(other: _Track, lead: _Track, *, by_shift: bool) -> _Track | None:
    days_ns = np.unique(other.starts_ns // DAY_NS) * DAY_NS
    own, led = (each.centred.mean_between(days_ns, days_ns + DAY_NS) for each in (other, lead))
    shared = np.isfinite(own + led)
    if shared.sum() < LEAST_SHARED_DAYS:
        return None
    own_mean, led_mean = own[shared].mean(), led[shared].mean()
    if by_shift:
        return other._replace(values=other.values + led_mean - own_mean)
    return other._replace(values=other.values * (led_mean / own_mean if own_mean > 0 else 1))
