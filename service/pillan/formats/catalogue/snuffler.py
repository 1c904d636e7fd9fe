"""Pyrocko Snuffler's marker files: plain marks, events and their phases."""

import re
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

# A marker that spans time adds its end and its length before its kind.
_MARKER = re.compile(
    r"(?:(?P<kind>event|phase): +)?(\d{4})-(\d\d)-(\d\d) (\d\d):(\d\d):([\d.]+) +"
    r"(?:\d{4}-\S+ \S+ +\S+ +)?\d+ +(?P<rest>.+)"
)
_TITLE = re.compile(r"#\s*snuffler\s+markers\s+file", re.IGNORECASE)
_VALUE = re.compile(r"'[^']*'|\S+")


def is_snuffler(opening: str) -> bool:
    return bool(_TITLE.search(opening))


def read_snuffler(path: Path) -> list[CatalogueEvent]:
    """Each plain mark and each event marker is an event. A phase of no event is left out."""
    events: list[tuple[str | None, CatalogueEvent]] = []
    picks: dict[str | None, list[Pick]] = {}
    for line, text in enumerate(lines_of(path), start=1):
        if not text.strip() or text.lstrip().startswith("#"):
            continue
        with at_line(path, line):
            found = _MARKER.fullmatch(" ".join(text.split()))
            values = [value.strip("'") for value in _VALUE.findall(found["rest"])] if found else []
            if not found or (found["kind"] and len(values) < 5):
                raise InputError("it is not a Snuffler marker")
            time_ns = date_ns(*found.group(2, 3, 4)) + clock_ns(*found.group(5, 6, 7))
            if found["kind"] == "event":
                events.append((values[0], _event(time_ns, values)))
            elif not found["kind"]:
                events.append((None, CatalogueEvent(time_ns)))
            elif phase := phase_of(values[4]):
                network, code, _, channel = [*values[0].split("."), "", "", ""][:4]
                pick = Pick(station_name(code, network), phase, time_ns, channel or None)
                picks.setdefault(values[1], []).append(pick)
    return [event.with_picks(picks.get(key, ())) for key, event in events]


def _event(time_ns: int, values: list[str]) -> CatalogueEvent:
    depth_m = number(values[3], "depth")
    return checked_event(
        time_ns,
        latitude=number(values[1], "latitude"),
        longitude=number(values[2], "longitude"),
        depth_km=None if depth_m is None else depth_m / 1000,
        magnitude=number(values[4], "magnitude"),
        source_id=values[6] if len(values) > 6 else None,
    )
