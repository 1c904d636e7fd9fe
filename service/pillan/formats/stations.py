"""Read a network's stations from StationXML, FDSN text or a table."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import NamedTuple

from pillan.formats import xmlfile
from pillan.formats.table import (
    Fields,
    ReadOptions,
    Table,
    parse_table,
    read_coordinates,
    read_numbers,
)
from pillan.formats.table.numbers import check_position
from pillan.formats.table.stamps import parse_stamp
from pillan.formats.textfile import bad_line, quoted
from pillan.model.channel import Station
from pillan.model.errors import InputError

ANY_NETWORK = "*"

_FIELDS: Fields = {
    "network": "network, network code, net, red, código red, código de red",
    "station": "station code, código estación, código de estación, station, estación, sta, stn,"
    "station id, code, código, seed id, nslc, net sta, id, station name, site, name, nombre",
    "location": "location code, location, loc, código localización",
    "channel": "channel, channels, channel code, cha, chan, canal, canales",
    "latitude": "latitude, latitud, lat, stla",
    "longitude": "longitude, longitud, lon, long, lng, stlo",
    "elevation": "elevation, elevación, elev, altitude, altitud, alt, altura, cota, height, stel",
    "site_factor": "site factor, factor de sitio, factor sitio, site amplification, site effect",
    "start": "start time, start date, start, ondate, inicio, fecha inicio, fecha de inicio",
}
_ELEVATION_UNITS = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
_ELEVATION_RANGE_M = (-11_000.0, 9_000.0)
_SYNTHETIC_NETWORK = "SY."
_ID = re.compile(r"(?:\*|[A-Z0-9]{0,2})\.[A-Z0-9]{1,5}")
_CHANNEL_PATTERN = re.compile(r"(?:[A-Z0-9?*]{0,2}\.)?(?:[A-Z0-9?]{3}|[A-Z0-9?]{0,2}\*[A-Z0-9?]?)")
_SAME_SITE_DEGREES, _SAME_SITE_M = 1e-4, 10.0


class _Entry(NamedTuple):
    station: Station
    line: int
    start_ns: int
    """When this epoch of the station began."""


def is_station_xml(path: Path) -> bool:
    """Tell StationXML by its content. A file that cannot be read is not StationXML."""
    try:
        return xmlfile.root_name(path) == "FDSNStationXML"
    except InputError:
        return False


def read_stations(
    path: Path, options: ReadOptions | None = None, notes: list[str] | None = None
) -> list[Station]:
    """Return each station once, in the file's order, at the position of its latest epoch.

    StationXML and FDSN text choose no channels, so that a station carries on when its sensor is
    swapped. A table with no network gives ids such as `*.LLA`. `notes` gains what was
    left out.
    """
    root = xmlfile.root_name(path)
    if root is not None and root != "FDSNStationXML":
        raise InputError(f"{path} is XML of the kind {quoted(root)}, not StationXML.")
    if root:
        listed = list(_from_xml(path))
    else:
        listed, left_out = parse_table(
            path,
            _FIELDS,
            lambda fields: "station" in fields,
            "a station column",
            options or ReadOptions(),
            lambda table: (_from_table(table), table.notes),
        )
        if notes is not None:
            notes += left_out
    entries = _fold(path, listed)
    if not entries:
        raise InputError(f"{path} lists no station.")
    real = [entry for entry in entries if not entry.station.id.startswith(_SYNTHETIC_NETWORK)]
    _refuse_one_swapped(path, real or entries)
    return [entry.station for entry in real or entries]


def read_station_files(
    paths: Iterable[Path], options: ReadOptions | None = None, notes: list[str] | None = None
) -> list[Station]:
    """Return each station once. Where the files differ, the later one wins."""
    joined: dict[str, Station] = {}
    for station in (each for path in paths for each in read_stations(path, options, notes)):
        joined[station.id] = replace(joined.get(station.id, station), **station.stated())
    return list(joined.values())


def _station_id(network: str, code: str) -> str:
    joined = f"{network.strip()}.{code.strip()}".upper()
    if not _ID.fullmatch(joined):
        raise InputError(
            f"{quoted(joined.removeprefix('*.'))} is not a station: network and station codes "
            "hold at most 2 and 5 letters or digits"
        )
    return joined


def _from_xml(path: Path) -> Iterator[_Entry]:
    for element, network in xmlfile.records(path, "Station"):
        try:
            latitude = xmlfile.number_in(element, "Latitude")
            longitude = check_position(latitude, xmlfile.number_in(element, "Longitude"))
            elevation_m = xmlfile.number_in(element, "Elevation")
            code = _station_id(network.get("code", ""), element.get("code", ""))
            start_ns, _ = xmlfile.epoch_of(element)
        except InputError as error:
            raise xmlfile.bad_record(path, element, error) from None
        # Converters fill a required element that they do not know with 0, or with 123456.
        if latitude == longitude == 0:
            latitude = longitude = None
        if not _ELEVATION_RANGE_M[0] <= (elevation_m or 0) <= _ELEVATION_RANGE_M[1]:
            elevation_m = None
        station = Station(code, latitude, longitude, elevation_m)
        yield _Entry(station, int(element.attrib["line"]), start_ns)


def _from_table(table: Table) -> list[_Entry]:
    latitudes, longitudes = read_coordinates(table)
    elevations = read_numbers(
        table, "elevation", units=_ELEVATION_UNITS, within=_ELEVATION_RANGE_M, thousands=True
    )
    factors = read_numbers(table, "site_factor", within=(1e-3, 1e3))
    is_fdsn_text = table.separator == "|" and "start" in table
    starts = _epoch_starts(table)
    codes = [table.texts(name) for name in ("network", "station", "location", "channel")]

    def read(row: int) -> _Entry:
        network, code, location, channels = (each[row] for each in codes)
        if not code:
            raise InputError("there is no station code")
        station_id, patterns = _parse_codes(network, code, location, channels)
        position = (latitudes[row], longitudes[row], elevations[row])
        station = Station(station_id, *position, () if is_fdsn_text else patterns, factors[row])
        # FDSN text has a row for each channel, and their positions may differ a little.
        return _Entry(station, table.lines[row], starts[row] + row * is_fdsn_text)

    return table.each_row(read)


def _epoch_starts(table: Table) -> list[int]:
    """Return when each row's epoch began; without ISO dates, all rows are of one epoch."""
    try:
        return [
            parse_stamp(text).clock_ns if text[:4].isdigit() else -(2**63)
            for text in table.texts("start")
        ]
    except ValueError:
        return [0] * len(table)


def _parse_codes(
    network: str, code: str, location: str, channels: str
) -> tuple[str, tuple[str, ...]]:
    parts = re.split(r"[._]", code)
    if len(parts) in {2, 4}:
        if network and network.upper() != parts[0].upper():
            raise InputError(f"station {quoted(code)} is not of network {quoted(network)}")
        network, code = parts[:2]
        if len(parts) == 4:
            location, channels = parts[2] or "--", parts[3]
    station_id = _station_id(network or ANY_NETWORK, code)
    if location.isdigit():
        location = location.zfill(2)  # a spreadsheet turns 00 into 0
    # "Location" also heads a column of place names.
    prefix = f"{location.strip('-')}." if 0 < len(location) <= 2 else ""
    names = re.findall(r"[^\s,;/]+", channels) or (["*"] if prefix else [])
    patterns = tuple((name if "." in name else prefix + name).upper() for name in names)
    for pattern in patterns:
        if not _CHANNEL_PATTERN.fullmatch(pattern):
            raise InputError(f"{quoted(pattern)} is not a channel: write it as HHZ, HH? or 00.HHZ")
    return station_id, patterns


def _fold(path: Path, entries: list[_Entry]) -> list[_Entry]:
    kept: dict[str, _Entry] = {}
    for entry in entries:
        earlier = kept.setdefault(entry.station.id, entry)
        if entry.start_ns > earlier.start_ns:
            kept[entry.station.id] = entry
        elif entry.start_ns == earlier.start_ns and entry is not earlier:
            kept[entry.station.id] = earlier._replace(station=_merge(path, earlier, entry))
    return list(kept.values())


def _merge(path: Path, earlier: _Entry, later: _Entry) -> Station:
    first, second = earlier.station, later.station
    tolerances = {
        "latitude": _SAME_SITE_DEGREES,
        "longitude": _SAME_SITE_DEGREES,
        "elevation_m": _SAME_SITE_M,
        "site_factor": 0.0,
    }
    for name, tolerance in tolerances.items():
        old, new = getattr(first, name), getattr(second, name)
        if old is None:
            first = replace(first, **{name: new})
        elif new is not None and abs(old - new) > tolerance:
            raise bad_line(
                path,
                later.line,
                f"{first.id} has {name.removesuffix('_m').replace('_', ' ')} {new:.10g} here "
                f"and {old:.10g} on line {earlier.line}",
            )
    both = dict.fromkeys(first.channels + second.channels)
    return replace(first, channels=tuple(both) if first.channels and second.channels else ())


def _refuse_one_swapped(path: Path, entries: list[_Entry]) -> None:
    """Find a station far from the rest that would lie among them with its coordinates swapped."""
    placed = [
        (entry, (entry.station.latitude, entry.station.longitude))
        for entry in entries
        if entry.station.latitude is not None and entry.station.longitude is not None
    ]
    if len(placed) < 3:
        return
    centre = [median(position[axis] for _, position in placed) for axis in (0, 1)]
    for entry, position in placed:
        if math.dist(position, centre) > 5 and math.dist(position[::-1], centre) < 1:
            cause = f"the latitude and longitude of {entry.station.id} look swapped"
            raise bad_line(path, entry.line, f"{cause}, to judge by the other stations")
