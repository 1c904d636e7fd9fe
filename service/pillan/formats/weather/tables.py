"""Weather in a table: INIA's, GHCN's and Open-Meteo's exports, and anyone's own."""

import re
from dataclasses import replace
from pathlib import Path

from pillan.formats.sources import FileContents
from pillan.formats.table import (
    TIME_FIELDS,
    Fields,
    ReadOptions,
    Table,
    TableTimes,
    fold,
    has_time,
    parse_table,
    read_times,
)
from pillan.formats.table.table import clean_text
from pillan.formats.textfile import lines_of, opening_text, quoted
from pillan.formats.weather.answer import daily_mean, fixed_zone, place_name
from pillan.formats.weather.columns import MEASUREMENTS, QUALITY_FLAGS, is_ghcn, read_measurements
from pillan.formats.weather.intervals import intervals
from pillan.model.errors import InputError
from pillan.model.weather import WeatherRecord

DEFAULT_STATION = "local"
MAX_NAME_CHARACTERS = 200

_FIELDS: Fields = {
    **TIME_FIELDS,
    **MEASUREMENTS,
    **QUALITY_FLAGS,
    "station": "station, station id, station code, estación, código estación, station name,"
    "nombre estación, site, location id",
}
_OPEN_METEO = "utc_offset_seconds"
_SECTION = re.compile(r"\W*(?:location_id\W+)?time\b", re.IGNORECASE)


def read_weather_table(path: Path, options: ReadOptions) -> FileContents[WeatherRecord]:
    modelled = _OPEN_METEO in opening_text(path).lower()
    return parse_table(
        path,
        _FIELDS,
        lambda found: has_time(found) and any(field in found for field in MEASUREMENTS),
        "a time and a temperature, a precipitation, a wind speed or snow",
        options,
        lambda table: _parse(table, options),
        _longest_section(path) if modelled else None,
    )


def _parse(table: Table, options: ReadOptions) -> FileContents[WeatherRecord]:
    if places := _open_meteo_places(table):
        kind, (stations, times) = "Open-Meteo", _open_meteo_rows(table, places, options)
    else:
        inia = _inia_station(table)
        kind = "INIA" if inia else "GHCN-Daily" if is_ghcn(table) else "table"
        name = inia or clean_text(options.station or "") or DEFAULT_STATION
        stations = [own or name for own in table.texts("station")]
        times = read_times(table, options, series=stations)
        if options.station and options.station not in stations:
            table.note("The file names its station, so --station was not applied.")
    for row, station in enumerate(stations):
        if len(station) > MAX_NAME_CHARACTERS:
            raise table.bad_row(row, f"the station's name passes {MAX_NAME_CHARACTERS} characters")
    spans = intervals(table, times, stations, options.stamp_opens and not places)
    if places:
        table.notes[:] = [note for note in table.notes if "--stamp-opens" not in note]
    if kind == "table":
        table.note_unread()
    found = read_measurements(table, options, spans)
    records: dict[tuple[str, int], tuple[int, WeatherRecord]] = {}
    for row, values in enumerate(zip(*map(found.__getitem__, MEASUREMENTS), strict=True)):
        if all(value is None for value in values):
            continue
        mean, low, high, rain, wind, snow_water, snowfall = values
        record = WeatherRecord(
            stations[row],
            times.time_ns[row],
            *spans[row],
            mean,
            rain,
            wind,
            low,
            high,
            bool(places),
            snow_water,
            snowfall,
        )
        if mean is None and low is not None and high is not None:
            record = replace(record, temperature_c=daily_mean(low, high))
            table.note("Where no mean is given, the temperature is midway between the extremes.")
        first, earlier = records.setdefault((record.station, record.time_ns), (row, record))
        if earlier != record:
            raise table.bad_row(
                row,
                f"it repeats the time of line {table.lines[first]} with other values: if the "
                "clocks went back then, name the zone with --timezone",
            )
    return FileContents(table.path, kind, [record for _, record in records.values()], table.notes)


def _inia_station(table: Table) -> str | None:
    """INIA names the station on the line below the date of the export."""
    lines = [", ".join(filter(None, row)) for row in table.titles if any(row)]
    if not any("agrometeorolog" in fold(line) for line in lines):
        return None
    below = [at + 1 for at, line in enumerate(lines[:-1]) if fold(line).startswith("generado")]
    return clean_text(lines[below[0]]) if below else None


def _longest_section(path: Path) -> bytes:
    """Open-Meteo writes current, hourly and daily tables in one file: blank all but the longest."""
    lines = list(lines_of(path))
    starts = [at for at, line in enumerate(lines) if _SECTION.match(line)]
    sections = list(zip(starts, [*starts[1:], len(lines)], strict=False))
    # A header that is only repeated does not begin another table.
    heading = lines[max(sections, key=lambda s: s[1] - s[0])[0]] if sections else ""
    for start, stop in sections:
        if lines[start] != heading:
            lines[start:stop] = ["\n"] * (stop - start)
    return "".join(lines).encode()


def _open_meteo_places(table: Table) -> list[dict[str, str]]:
    rows = [[cell.lower() for cell in row] for row in table.titles if any(row)]
    at = next((at for at, row in enumerate(rows) if _OPEN_METEO in row), None)
    if at is None:
        return []
    places = [dict(zip(rows[at], row, strict=False)) for row in rows[at + 1 :]]
    return [place for place in places if place.get(_OPEN_METEO)] or [{}]


def _open_meteo_rows(
    table: Table, places: list[dict[str, str]], options: ReadOptions
) -> tuple[list[str], TableTimes]:
    try:
        numbers = [
            [float(place[key].replace(",", ".")) for key in ("latitude", "longitude", _OPEN_METEO)]
            for place in places
        ]
        zones = {fixed_zone(offset_s) for _, _, offset_s in numbers}
    except (KeyError, ValueError):
        raise InputError(
            f"{table.path}: the lines above the header lack Open-Meteo's latitude, longitude or "
            f"{_OPEN_METEO}."
        ) from None
    if len(zones) > 1:
        raise InputError(f"{table.path} holds places in several time zones: export each alone.")
    names = {
        place.get("location_id", ""): place_name(latitude, longitude)
        for place, (latitude, longitude, _) in zip(places, numbers, strict=True)
    }
    if len(names) == 1 and options.station:
        names = dict.fromkeys(names, clean_text(options.station))
    ids = table.texts("station")
    if unknown := [row for row, own in enumerate(ids) if own not in names]:
        raise table.bad_row(unknown[0], f"no place has the id {quoted(ids[unknown[0]])}")
    stations = [names[own] for own in ids]
    return stations, read_times(table, replace(options, timezone=zones.pop()), series=stations)
