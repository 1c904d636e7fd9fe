"""GNSS positions from a table, the Nevada Geodetic Laboratory's tenv3 among them."""

from dataclasses import dataclass

import numpy as np

from pillan.formats.table import Fields, ReadOptions, Table, has_time, read_numbers, read_times
from pillan.formats.table.headings import unit_named
from pillan.formats.table.numbers import column_values, unknown_unit
from pillan.formats.table.stamps import day_ns
from pillan.formats.textfile import quoted
from pillan.model.arrays import Floats, Integers
from pillan.model.errors import InputError
from pillan.model.time import DAY_NS, FIRST_YEAR, LAST_YEAR

POSITIONS: Fields = {
    "displacement": "displacement, desplazamiento, baseline, baseline length, baseline change,"
    "línea base, largo, length, line length, distance, distancia, radial, radial displacement",
    "up": "up, vertical, vertical displacement, up displacement, uplift, desplazamiento vertical,"
    "alzamiento, du, u, height, altura, ellipsoidal height, dh, dz",
    "east": "east, este, east displacement, easting, de, e",
    "north": "north, norte, north displacement, northing, dn, n",
}
GNSS_FIELDS: Fields = {
    **POSITIONS,
    # tenv3 holds the whole metres apart from the rest.
    "up metres": "u0",
    "east metres": "e0",
    "north metres": "n0",
    "decimal_year": "decimal year, dec year, yyyy.yyyy, año decimal, year fraction, decimal date",
    "mjd": "mjd, modified julian day",
    "station": "station, site, estación, sta, station code",
}
COMPONENTS = {
    **{name: (name, 1) for name in POSITIONS},
    "down": ("up", -1),
    "west": ("east", -1),
    "south": ("north", -1),
}
"""Each direction in which inflation may move a station: its field and its sign."""

_MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0}
_PLACEHOLDERS = {-999.0, -9999.0, 9999.0, -99999.0, 99999.0}
_MJD_OF_1970 = 40_587


@dataclass(frozen=True, slots=True, eq=False)
class GnssSeries:
    station: str
    component: str
    times_ns: Integers
    positions: Floats
    """They grow with inflation, and are NaN where missing."""
    in_millimetres: bool
    """False if the file does not state its unit."""


def decimal_year_ns(year: float) -> int:
    start_ns, end_ns = day_ns(int(year), 1, 1), day_ns(int(year) + 1, 1, 1)
    return start_ns + round(year % 1 * (end_ns - start_ns))


def read_series(table: Table, options: ReadOptions, component: str | None) -> list[GnssSeries]:
    """Return each station's series of `component`: by default the displacement, or else up."""
    component = component or ("displacement" if "displacement" in table else "up")
    field, sign = COMPONENTS[component]
    column = table.column(field)
    if column is None:
        present = [name for name, (own, _) in COMPONENTS.items() if own in table]
        raise InputError(
            f"{table.path} has no {field} column: say which way inflation moves the station with "
            f"--component, one of {', '.join(present)}."
        )
    values, unit = column_values(table, column)
    unit = unit or (options.units and (unit_named(options.units) or options.units))
    if unit and unit not in _MILLIMETRES:
        raise unknown_unit(table, column, unit, _MILLIMETRES)
    if not unit:
        table.note(
            f"{quoted(column.heading.text)} has no unit, so episodes have no size: "
            "give it with --units mm, cm or m."
        )
    positions = np.array([None if v in _PLACEHOLDERS else v for v in values], dtype=np.float64)
    if f"{field} metres" in table:
        positions += np.array(read_numbers(table, f"{field} metres"), dtype=np.float64)
    if (beyond := np.abs(positions) > 1e11).any():
        raise table.bad_cell(int(np.argmax(beyond)), column, "is too large for a position")
    positions *= sign * _MILLIMETRES[unit or "mm"]
    times_ns = np.array(_times_ns(table, options), dtype=np.int64)
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(table.texts("station")):
        rows_of.setdefault((name or options.station or "GNSS")[:200], []).append(row)
    return [
        GnssSeries(name, component, times_ns[rows], positions[rows], bool(unit))
        for name, rows in rows_of.items()
    ]


def _times_ns(table: Table, options: ReadOptions) -> list[int]:
    if "mjd" in table:
        days = _filled(table, "mjd", (20_000, 100_000))
        return [round((day - _MJD_OF_1970) * DAY_NS) for day in days]
    for field in ("decimal_year", "time", "date", "year"):
        column = table.column(field)
        if (
            column
            and holds_years(column.cells)
            and (field != "year" or not has_time(table.columns))
        ):
            return list(map(decimal_year_ns, _filled(table, field, (FIRST_YEAR, LAST_YEAR - 1))))
    if not has_time(table.columns):
        raise InputError(f"{table.path} has positions but no dates that can be read.")
    return read_times(table, options).time_ns


def holds_years(cells: list[str]) -> bool:
    """Tell whether most cells are such as 2008.5."""
    parts = [cell.replace(",", ".").partition(".") for cell in cells if cell]
    years = sum(len(year) == 4 and (year + rest).isdigit() for year, _, rest in parts)
    return 2 * years > len(parts)


def _filled(table: Table, field: str, within: tuple[float, float]) -> list[float]:
    values = read_numbers(table, field, within=within)
    if None in values:
        raise table.bad_row(values.index(None), "there is no time")
    return [value for value in values if value is not None]
