"""hypoDD's phase files, and its lists of events before and after relocation."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pillan.formats.catalogue.values import (
    checked_event,
    clock_ns,
    date_ns,
    number,
    phase_of,
    station_name,
)
from pillan.formats.textfile import at_line, lines_of
from pillan.model.catalogue import CatalogueEvent, Pick
from pillan.model.errors import InputError
from pillan.model.time import to_ns

_NUMBER = r"[ \t]+[-+.\d]+"
_ORIGIN = rf"[ \t]*#[ \t]*\d{{2,4}}(?:[ \t]+\d\d?){{4}}(?:{_NUMBER}){{4}}"
_PHASE_FILE = re.compile(rf"^{_ORIGIN}", re.MULTILINE)
_EVENT_LIST = re.compile(
    rf"\s*(?:\d{{8}}[ \t]+\d{{1,8}}(?:{_NUMBER}){{8,9}}"
    rf"|\d+(?:[ \t]+-?\d+\.\d+){{9}}[ \t]+\d{{4}}(?:{_NUMBER}){{7,13}})[ \t]*(?:[\r\n]|$)"
)
_REMARK = re.compile(r"\s*(?:$|\*|\x1a|#\s*(?:[^\d\s]|$))")


def is_phase_file(opening: str) -> bool:
    return bool(_PHASE_FILE.search(opening.replace("\r", "\n")))


def is_event_list(opening: str) -> bool:
    return bool(_EVENT_LIST.match(opening))


def _fields(path: Path) -> Iterator[tuple[int, list[str]]]:
    for line, text in enumerate(lines_of(path), start=1):
        if not _REMARK.match(text):
            yield line, text.replace("#", "# ", 1).split()


def read_phases(path: Path) -> list[CatalogueEvent]:
    """Read a `#` line for each origin, then station, travel time, weight and phase."""
    origins: list[tuple[CatalogueEvent, list[Pick]]] = []
    for line, fields in _fields(path):
        with at_line(path, line):
            if fields[0] == "#":
                origins.append((_origin(fields[1:]), []))
            elif len(fields) < 4:
                raise InputError("a pick needs a station, a travel time, a weight and a phase")
            elif not origins:
                raise InputError("there is no line of # and an origin above this one")
            elif pick := _pick(fields, origins[-1][0].time_ns):
                origins[-1][1].append(pick)
    return _without_dummy_magnitudes([event.with_picks(picks) for event, picks in origins])


def read_event_list(path: Path) -> list[CatalogueEvent]:
    """Read event.dat, event.sel, hypoDD.loc or hypoDD.reloc."""
    events = []
    for line, fields in _fields(path):
        with at_line(path, line):
            if len(fields) in {10, 11}:
                day, clock = fields[0], fields[1].zfill(8)
                when = [day[:4], day[4:6], day[6:], clock[:2], clock[2:4]]
                events.append(_origin([*when, f"{clock[4:6]}.{clock[6:]}", *fields[2:10]]))
            elif len(fields) in {18, 24}:
                parts = [*fields[10:16], *fields[1:4], fields[16], "", "", "", fields[0]]
                events.append(_origin(parts))
            else:
                raise InputError(f"it has {len(fields)} values, and hypoDD writes 10, 18 or 24")
    return _without_dummy_magnitudes(events)


def _origin(fields: list[str]) -> CatalogueEvent:
    if len(fields) < 14:
        raise InputError(f"an origin needs 14 values, from the year to the id, not {len(fields)}")
    return checked_event(
        date_ns(*fields[:3]) + clock_ns(*fields[3:6]),
        latitude=number(fields[6], "latitude"),
        longitude=number(fields[7], "longitude"),
        depth_km=number(fields[8], "depth"),
        magnitude=number(fields[9], "magnitude"),
        source_id=fields[13],
    )


def _pick(fields: list[str], origin_ns: int) -> Pick | None:
    travel_s, weight = number(fields[1], "travel time"), number(fields[2], "weight")
    if travel_s is None or abs(travel_s) > 3600:
        raise InputError("the travel time is missing, or over an hour")
    phase = phase_of(fields[3])
    if phase is None:
        return None
    # A negative weight tells ph2dt to keep the pick whatever its limits.
    weight = weight and abs(weight)
    return Pick(station_name(fields[0]), phase, origin_ns + to_ns(travel_s), weight=weight)


def _without_dummy_magnitudes(events: list[CatalogueEvent]) -> list[CatalogueEvent]:
    """The format has no blank, so a file without magnitudes holds a zero for each."""
    if any(event.magnitude for event in events):
        return events
    return [replace(event, magnitude=None) for event in events]
