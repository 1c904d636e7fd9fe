"""A weather table's measurements, in °C, mm and m/s, and snowfall in cm."""

import re
from dataclasses import replace
from itertools import pairwise

from pillan.formats.table import Column, Fields, ReadOptions, Table
from pillan.formats.table.numbers import column_values, unknown_unit
from pillan.formats.textfile import quoted, refuse
from pillan.formats.weather.units import (
    SCALES,
    SYMBOLS,
    SYSTEMS,
    Quantity,
    Units,
    convert,
    ghcn_system,
    implied_units,
    parse_units,
)
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS

MEASUREMENTS: Fields = {
    "temperature": "temperature, air temperature, temperature 2m, temperature 2m mean,"
    "mean temperature, temperature mean, average temperature, temperatura, temperatura del aire,"
    "temperatura aire, temperatura media, temperatura promedio, tavg, tmean, tmed, air temp,"
    "temp, mean temp, avg temp, temp media, temp aire, tair, t2m, ta, t",
    "minimum": "temperature min, min temperature, minimum temperature, temperature 2m min, tmin,"
    "temperatura mínima, temperatura del aire mínima, temp min, min temp, temp mínima",
    "maximum": "temperature max, max temperature, maximum temperature, temperature 2m max, tmax,"
    "temperatura máxima, temperatura del aire máxima, temp max, max temp, temp máxima",
    "precipitation": "precipitation, precipitation sum, total precipitation, precipitación,"
    "precipitación acumulada, precipitaciones, prcp, precip, total precip, prec, ppt, pp, rain,"
    "rainfall, rain sum, lluvia, agua caída",
    "wind": "wind speed, wind speed 10m, wind speed 10m mean, mean wind speed, average wind speed,"
    "velocidad de viento, velocidad del viento, velocidad viento, vel viento, awnd, wspd, ws,"
    "wind, viento",
    "snow water": "snow water, snow water equivalent, snow depth water equivalent, swe, wteq,"
    "equivalente en agua de nieve, equivalente de agua en nieve, agua equivalente de nieve",
    "snowfall": "snowfall, snowfall sum, new snow, fresh snow, total snow, nieve caída, nevada",
}
_GHCN = {"tavg": "temperature", "tmin": "minimum", "tmax": "maximum"}
_GHCN |= {"prcp": "precipitation", "awnd": "wind"}
QUALITY_FLAGS: Fields = {f"{field} flags": f"{name} attributes" for name, field in _GHCN.items()}

_QUANTITIES: dict[str, Quantity] = {name: name for name in SCALES}
_QUANTITIES |= {"minimum": "temperature", "maximum": "temperature"}
_SNOW = ("snow water", "snowfall")
_PLACEHOLDERS = {-99.0, -99.9, -99.99, -999.0, -999.9, -9999.0, -6999.0, -7999.0, -99999.0}
_PLACEHOLDERS |= {999.9, 9999.0, 9999.9, 99999.0}
_TRACE = {"t", "tr", "trace", "traza", "trazas", "s/p"}
_SPANISH = re.compile(r"temperatura|precipitacion|lluvia|aguacaida|viento")
_PER_NS = {"mm/h": HOUR_NS, "mm/d": DAY_NS}

Measurements = dict[str, list[float | None]]


def is_ghcn(table: Table) -> bool:
    columns = [c for field in MEASUREMENTS if field not in _SNOW and (c := table.column(field))]
    named = "station" in table and "date" in table and bool(columns)
    return named and all(column.name in _GHCN and not column.unit for column in columns)


def read_measurements(table: Table, options: ReadOptions, spans: list[Span]) -> Measurements:
    """Return each of `MEASUREMENTS` for each row, with None where it is missing."""
    written = {}
    for field in MEASUREMENTS:
        if column := table.column(field):
            values, unit = _written(table, field, column)
            if any(value is not None for value in values):
                written[field] = (replace(column, unit=unit), values)
    snow = {field: written.pop(field) for field in _SNOW if field in written}
    units, is_alone = _unstated_units(table, options, written), not written
    for field, (column, values) in snow.items():
        # Snow is written in mm as often as in cm, so the other columns do not tell its unit.
        if column.unit or (is_alone and _QUANTITIES[field] in units):
            written[field] = column, values
            continue
        lacking = f"does not state the unit of {quoted(column.heading.text)}"
        if is_alone:
            raise InputError(f"{table.path} {lacking}: give it with --units, as mm, cm or in.")
        table.note(f"The file {lacking}, so it was not read: add (mm), (cm) or (in) to it.")
    found: Measurements = {field: [None] * len(table) for field in MEASUREMENTS}
    for field, (column, values) in written.items():
        quantity = _QUANTITIES[field]
        unit = column.unit or units[quantity]
        if unit not in SCALES[quantity]:
            raise unknown_unit(table, column, unit, sorted(set(SCALES[quantity]) - {"tenths"}))
        faults = []
        for row, value in enumerate(values):
            if value is not None:
                if unit in _PER_NS:
                    value *= spans[row].duration_ns / _PER_NS[unit]
                value = found[field][row] = convert(value, quantity, unit)
                if not is_possible(value, quantity, spans[row]):
                    cause = f"is not a possible {quantity} in {SYMBOLS.get(unit, unit)}"
                    hint = "" if column.unit else ": if the unit is another, give it with --units"
                    faults.append(table.bad_cell(row, column, cause + hint))
        refuse(faults)
    _note_running_total(table, found["precipitation"])
    return found


def is_possible(value: float, quantity: Quantity, span: Span) -> bool:
    """The limits lie a little beyond the world's records."""
    if quantity == "snow water":
        return -100 <= value <= 20_000  # an empty snow pillow drifts below zero
    if quantity in ("precipitation", "snowfall"):
        return 0 <= value <= 500 * max(span.duration_ns / HOUR_NS, 1) ** 0.5
    return -95 <= value <= 62 if quantity == "temperature" else 0 <= value <= 120


def _written(table: Table, field: str, column: Column) -> tuple[list[float | None], str | None]:
    cells = column.cells
    if field in ("precipitation", "snowfall"):
        cells = ["0" if cell.lower() in _TRACE else cell for cell in cells]
    values, unit = column_values(table, replace(column, cells=cells))
    # In GHCN's tenths, -99 is a real temperature.
    placeholders = {-9999.0} if is_ghcn(table) else _PLACEHOLDERS
    values = [None if value in placeholders else value for value in values]
    for row, flags in enumerate(table.texts(f"{field} flags")):
        if flags and re.match(r"[^,]*, ?[A-Za-z]", flags) and values[row] is not None:
            values[row] = None
            table.note("Values that failed NOAA's quality checks were left out.")
    return values, None if unit == "deg" else unit


def _unstated_units(
    table: Table, options: ReadOptions, written: dict[str, tuple[Column, list[float | None]]]
) -> Units:
    given = parse_units(options.units)
    stated: Units = {_QUANTITIES[f]: c.unit for f, (c, _) in written.items() if c.unit}
    values: dict[Quantity, list[float | None]] = {}
    for field, (_, own) in written.items():
        values.setdefault(_QUANTITIES[field], []).extend(own)
    if is_ghcn(table):
        implied = SYSTEMS.get(ghcn_system(values) or "", {})
    else:
        in_spanish = any(_SPANISH.search(column.name) for column, _ in written.values())
        implied = implied_units(given | stated, values, in_spanish) | stated
    for field, (column, _) in written.items():
        quantity, heading = _QUANTITIES[field], quoted(column.heading.text)
        if column.unit or quantity in given:
            continue
        if quantity not in implied:
            raise InputError(
                f"{table.path} does not state the unit of {heading}: give it with --units, as "
                "metric (°C, mm, m/s), imperial (°F, inches, mph), tenths (of metric) or a list "
                "such as C,mm,km/h."
            )
        unit = SYMBOLS.get(implied[quantity], implied[quantity])
        table.note(f"The {quantity} has no stated unit, and was read in {unit} (see --units).")
    return implied | given


def _note_running_total(table: Table, rain: list[float | None]) -> None:
    changes = [b - a for a, b in pairwise(value for value in rain if value is not None)]
    if sum(change > 0 for change in changes) >= 10 and min(changes) >= 0:
        table.note(
            "The precipitation never falls, as a running total would not; "
            "it was read as the amount in each interval."
        )
