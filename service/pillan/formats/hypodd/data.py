"""hypoDD's events, stations and differential times."""

from array import array
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pillan.formats.hypodd.values import fields_of, number, whole
from pillan.formats.textfile import at_line, bad_line, lines_of, quoted, read_bytes
from pillan.model.arrays import Floats
from pillan.model.errors import InputError
from pillan.model.time import from_datetime
from pillan.science.relocation.differences import Differences

MAX_TIMES_BYTES, MAX_TIMES_LINES = 500_000_000, 15_000_000
_NO_CORRECTION = -999
_PHASES = {"P": 0, "p": 0, "S": 1, "s": 1}


class HypoddOrigin(NamedTuple):
    id: int
    time_ns: int
    """The year may be a dummy, far outside what 64 bits hold."""
    latitude: float
    longitude: float
    depth_km: float
    magnitude: float | None


class HypoddStation(NamedTuple):
    name: str
    latitude: float
    longitude: float
    elevation_m: float


class DifferentialTimes(NamedTuple):
    differences: Differences
    first_travel_s: Floats
    """For each entry from picks, the first event's travel time."""
    left_out: Counter[str]


def _rows(path: Path, content: bytes | None = None) -> Iterator[tuple[int, list[str]]]:
    for line, text in enumerate(lines_of(path, content, MAX_TIMES_LINES), start=1):
        fields = fields_of(text.replace("#", "# ", 1) if "#" in text else text)
        if fields and fields[0][0] not in "*\x1a":
            yield line, fields


def _is_remark(fields: list[str]) -> bool:
    return fields[0] == "#" and not (len(fields) > 1 and fields[1][0].isdigit())


def _position(latitude: str, longitude: str) -> tuple[float, float]:
    north, east = _degrees(latitude, "latitude"), _degrees(longitude, "longitude")
    if abs(north) > 90:
        raise InputError(f"the latitude is {north:g}: are latitude and longitude swapped")
    return north, (east + 180) % 360 - 180


def _degrees(text: str, name: str) -> float:
    """Stations may be in degrees:minutes:seconds."""
    parts = [abs(number(each, name, -360, 360)) for each in text.split(":")]
    sign = -1 if text.startswith(("-", "−")) else 1
    return sign * sum(each / 60.0**place for place, each in enumerate(parts))


def read_origins(path: Path) -> list[HypoddOrigin]:
    """Read event.dat or event.sel."""
    origins: dict[int, HypoddOrigin] = {}
    for line, fields in (each for each in _rows(path) if not _is_remark(each[1])):
        with at_line(path, line):
            if len(fields) not in (10, 11):
                raise InputError(f"an event has 10 values, from date to id, not {len(fields)}")
            origin = HypoddOrigin(
                whole(fields[9], "id"),
                _time_ns(fields[0], fields[1]),
                *_position(fields[2], fields[3]),
                number(fields[4], "depth in km", -10, 800),
                number(fields[5], "magnitude"),
            )
            if origins.setdefault(origin.id, origin) != origin:
                raise InputError(f"the id {origin.id} is also that of an earlier event")
    if not origins:
        raise InputError(f"{path} holds no event.")
    return list(origins.values())


def _time_ns(date: str, clock: str) -> int:
    day, (minutes, hundredths) = whole(date, "date"), divmod(whole(clock, "time"), 10_000)
    year, (hour, minute) = day // 10_000, divmod(minutes, 100)
    year += 0 if year > 99 else 1900 if year >= 69 else 2000
    try:
        midnight = datetime(year, day // 100 % 100, day % 100, tzinfo=UTC)
        if 0 <= hour <= 24 and minute <= 60:
            since = timedelta(hours=hour, minutes=minute, milliseconds=10 * hundredths)
            return from_datetime(midnight + since)
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{quoted(f'{date} {clock}')} is not a time as YYYYMMDD HHMMSSss")


def read_sites(path: Path) -> list[HypoddStation]:
    """Read station.dat: a name, latitude, longitude and perhaps an elevation in metres."""
    sites: dict[str, HypoddStation] = {}
    for line, fields in (each for each in _rows(path) if each[1][0] != "#"):
        with at_line(path, line):
            if len(fields) < 3:
                raise InputError("a station needs a name, a latitude and a longitude")
            elevation_m = number(fields[3], "elevation in m", -2e4, 9e3) if fields[3:] else 0.0
            site = HypoddStation(fields[0].upper(), *_position(fields[1], fields[2]), elevation_m)
            if sites.setdefault(site.name, site) != site:
                raise InputError(f"{quoted(site.name)} is listed before, at another place")
    if not sites:
        raise InputError(f"{path} holds no station.")
    return list(sites.values())


def read_times(
    path: Path,
    origins: Sequence[HypoddOrigin],
    sites: Sequence[HypoddStation],
    *,
    correlated: bool,
    needs_correction: bool = True,
) -> DifferentialTimes:
    """Read dt.cc or dt.ct. Times of events or stations that are not listed are counted and left."""
    events = {each.id: index for index, each in enumerate(origins)}
    stations = {each.name: index for index, each in enumerate(sites)}
    indices, values, left_out = array("q"), array("d"), Counter[str]()
    pair: tuple[int, int, float] | str | None = None
    width, line = 4 if correlated else 5, 0
    for line, fields in _rows(path, read_bytes(path, limit=MAX_TIMES_BYTES)):
        try:
            if fields[0] == "#":
                if not _is_remark(fields):
                    pair = _pair(fields[1:], events, correlated, needs_correction)
                continue
            if len(fields) < width or fields[width - 1] not in _PHASES:
                times = "a time" if correlated else "two times"
                raise InputError(f"it should hold a station, {times}, a weight, and P or S")
            if pair is None:
                raise InputError("there is no line of # and two ids above this one")
            one_s = number(fields[1], "time", -3600, 3600)
            other_s = 0.0 if correlated else number(fields[2], "time", -3600, 3600)
            weight = abs(number(fields[width - 2], "weight"))
        except InputError as error:
            raise bad_line(path, line, str(error)) from None
        if isinstance(pair, str):
            left_out[pair] += 1
        elif (station := stations.get(fields[0].upper())) is None:
            left_out["at stations that are not listed"] += 1
        elif weight > 0:
            indices.extend((pair[0], pair[1], 2 * station + _PHASES[fields[width - 1]]))
            values.extend((one_s - other_s - pair[2], weight, one_s))
    first, second, slot = np.frombuffer(indices, np.int64).reshape(-1, 3).T
    time_s, weights, travel_s = np.frombuffer(values, np.float64).reshape(-1, 3).T
    differences = Differences(first, second, slot, time_s, weights, np.full(len(slot), correlated))
    return DifferentialTimes(differences, travel_s[: 0 if correlated else None], left_out)


def _pair(
    fields: list[str], events: Mapping[int, int], correlated: bool, needs_correction: bool
) -> tuple[int, int, float] | str:
    """Return the two events and the origin time correction, or why the pair is left out."""
    if len(fields) < 2:
        raise InputError("a pair needs two ids")
    first, second = (events.get(whole(each, "id")) for each in fields[:2])
    correction_s = number(fields[2], "origin time correction") if correlated and fields[2:] else 0.0
    if first is None or second is None:
        return "of events that are not listed"
    if first == second:
        return "between an event and itself"
    if correction_s == _NO_CORRECTION:
        return "without an origin time correction" if needs_correction else (first, second, 0.0)
    return first, second, correction_s
