"""Where a time falls in the year and in the local day."""

from datetime import tzinfo
from functools import lru_cache

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.model.time import DAY_NS, HOUR_NS, to_datetime

YEAR_DAYS = 365.2425
YEAR_NS = round(YEAR_DAYS * DAY_NS)

_BLOCK_DAYS = 1024
_BLOCK_NS = _BLOCK_DAYS * DAY_NS


def year_phase(times_ns: Integers) -> Floats:
    """Return the share of the year gone by, from 0 on about 1 January to 1."""
    return times_ns % YEAR_NS / YEAR_NS


def annual_harmonics(times_ns: Integers, order: int) -> Floats:
    """Return the columns cos θ, sin θ, cos 2θ, … of the year's angle, `order` pairs in all."""
    angles = 2 * np.pi * np.outer(year_phase(times_ns), np.arange(1, order + 1))
    return np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(times_ns.size, 2 * order)


def local_times(times_ns: Integers, zone: tzinfo) -> Integers:
    """Return the readings of a clock in `zone`, daylight saving included."""
    if not times_ns.size:
        return times_ns
    blocks = range(int(times_ns.min()) // _BLOCK_NS, int(times_ns.max()) // _BLOCK_NS + 1)
    starts_ns, offsets_ns = np.array([row for block in blocks for row in _offsets(zone, block)]).T
    return np.asarray(times_ns + offsets_ns[np.searchsorted(starts_ns, times_ns, side="right") - 1])


def local_hours(times_ns: Integers, zone: tzinfo) -> Integers:
    """Return the hour of the local day, from 0 to 23."""
    return local_times(times_ns, zone) // HOUR_NS % 24


@lru_cache(maxsize=1024)
def _offsets(zone: tzinfo, block: int) -> list[tuple[int, int]]:
    """Return the start and size of each offset from UTC that holds in a block of days."""

    def offset_ns(time_ns: int) -> int:
        offset = to_datetime(time_ns).astimezone(zone).utcoffset()
        return round(offset.total_seconds() * 1e9) if offset else 0

    start_ns = block * _BLOCK_NS
    found = [(start_ns, offset_ns(start_ns))]
    for day_ns in range(start_ns, start_ns + _BLOCK_NS, DAY_NS):
        if (after_ns := offset_ns(day_ns + DAY_NS)) != found[-1][1]:
            half_hours = range(day_ns, day_ns + DAY_NS + 1, HOUR_NS // 2)
            found.append((next(t for t in half_hours if offset_ns(t) == after_ns), after_ns))
    return found
