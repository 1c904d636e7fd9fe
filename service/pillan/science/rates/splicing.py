"""One series for each weather variable, from several stations' hours and days."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.model.time import DAY_NS, HOUR_NS
from pillan.science.rates.bins import Coverage
from pillan.science.rates.series import Series

LONGEST_NS = DAY_NS + HOUR_NS
"""A local day at the change of clocks. A month's mean says nothing of any one day."""
LEAST_SHARED_DAYS = 14


class Readings(NamedTuple):
    """One station's records. An unknown value is NaN."""

    starts_ns: Integers
    ends_ns: Integers
    temperature_c: Floats
    precipitation_mm: Floats
    wind_speed_m_s: Floats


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
        return _Track(*(np.concatenate([a, b[free]]) for a, b in zip(self, other, strict=True)))


def splice(stations: Iterable[Readings], *, centred: bool = False) -> dict[str, Series]:
    """Return temperature, precipitation in mm an hour, and wind, as far as they are known.

    For each, the station with the longest record leads. Another fills its gaps, brought to the
    leader's level over the days that they share, since a step between a valley and a summit would
    pass for weather. A value stands at the end of its interval, when it was first known, or with
    `centred` in the middle.
    """
    by_station, spliced = [_tracks(each) for each in stations], {}
    for variable in ("temperature", "precipitation", "wind"):
        tracks = [each[variable] for each in by_station if each[variable].values.size]
        if not tracks:
            continue
        lead, *others = sorted(tracks, key=lambda track: -track.covered.duration_ns)
        for other in others:
            if levelled := _levelled(other, lead, by_shift=variable == "temperature"):
                lead = lead.filled(levelled)
        spliced[variable] = lead.centred if centred else Series(lead.ends_ns - 1, lead.values)
    return spliced


def _tracks(readings: Readings) -> dict[str, _Track]:
    starts_ns, ends_ns = readings.starts_ns, readings.ends_ns
    lengths_ns = ends_ns - starts_ns
    variables = {
        "temperature": readings.temperature_c,
        "precipitation": readings.precipitation_mm * HOUR_NS / lengths_ns,
        "wind": readings.wind_speed_m_s,
    }
    is_fine, tracks = lengths_ns <= DAY_NS // 2, {}
    for variable, values in variables.items():
        usable = np.isfinite(values) & (lengths_ns <= LONGEST_NS)
        hours, days = (
            _Track(starts_ns[kept], ends_ns[kept], values[kept])
            for kept in (usable & is_fine, usable & ~is_fine)
        )
        tracks[variable] = hours.filled(days)
    return tracks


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
