"""Numbers and coordinates, with either decimal mark and in the unit that the table states."""

import math
import re
from collections.abc import Iterable, Mapping

from pillan.formats.table.headings import fold, unit_named
from pillan.formats.table.table import MISSING, Column, Table
from pillan.formats.textfile import quoted, refuse
from pillan.model.errors import InputError

_PLAIN = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[., '])\d{3}(?:(?P=mark)\d{3})*(?:[.,]\d+)?")
_THOUSAND_OR_ONE = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_WITH_UNIT = re.compile(r"([-+]?[\d.,' ]*\d)\s*([a-z°][a-z°/ .]*)")
_ANGLE = re.compile(
    r"([nsewo])? ?([-+])?(\d+(?:\.\d+)?)(?:[°: ] ?(?:(\d+(?:\.\d+)?)(?:['\u2032: ] ?"
    r"(?:(\d+(?:\.\d+)?)(?:\"|''|\u2032\u2032)?)?)?)?)? ?([nsewo])?"
)


def _decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the marks that are surely decimal marks somewhere in `cells`."""
    marks = set()
    for cell in set(cells):
        if _THOUSAND_OR_ONE.fullmatch(cell):
            continue
        if _PLAIN.fullmatch(cell) or (_GROUPED.fullmatch(cell) and "," in cell and "." in cell):
            marks.update([mark for mark in cell if mark in ".,"][-1:])
    return marks


def _marks_of_degrees(table: Table) -> set[str]:
    """Return the decimal marks of the coordinates, which never reach a thousand."""
    columns = filter(None, map(table.column, ("latitude", "longitude")))
    found = (_THOUSAND_OR_ONE.fullmatch(cell) for column in columns for cell in column.cells)
    return {each[1] for each in found if each}


def _to_float(text: str) -> float | None:
    if _PLAIN.fullmatch(text):
        value = float(text.replace(",", "."))
    elif (found := _GROUPED.fullmatch(text)) and not re.search(r"([.,])\d*\1\d{1,2}$", text):
        value = float(text.replace(found["mark"], "").replace(",", "."))
    else:
        return None
    return value if math.isfinite(value) else None


def column_values(
    table: Table, column: Column, *, thousands: bool = False
) -> tuple[list[float | None], str | None]:
    """Return a column's numbers as written, and the unit in its heading or beside them.

    With `thousands`, 1,234 and 1.234 may mean a thousand and more, and the other numbers decide.
    """
    unit = column.unit
    marks: set[str] | None = None

    def read(row: int) -> float | None:
        nonlocal unit, marks
        cell = column.cells[row]
        if not _PLAIN.fullmatch(cell):
            cell = fold(cell).replace("–", "-").strip("\x00 ")
            if cell in MISSING:
                return None
            if (found := _WITH_UNIT.fullmatch(cell)) and (beside := unit_named(found[2])):
                if unit not in {None, beside}:
                    raise table.bad_cell(row, column, f"is not in {unit} as the others are")
                cell, unit = found[1], beside
        if thousands and (found := _THOUSAND_OR_ONE.fullmatch(cell)):
            if marks is None:
                every = (c for group in table.columns.values() for o in group for c in o.cells)
                marks = (
                    _decimal_marks(column.cells)
                    or _decimal_marks(every)
                    or _marks_of_degrees(table)
                )
            if len(marks) == 1 and found[1] not in marks:
                cell = cell.replace(found[1], "")
            elif len(marks) != 1 and (found[1] == "," or marks):
                cause = "could hold decimals or thousands: write it without the mark"
                raise table.bad_cell(row, column, cause)
        if (value := _to_float(cell)) is None:
            raise table.bad_cell(row, column, "is not a number")
        return value

    return table.each_row(read), unit


def read_numbers(
    table: Table,
    field: str,
    *,
    units: Mapping[str, float] | None = None,
    within: tuple[float, float] = (-math.inf, math.inf),
    unknown: frozenset[float] = frozenset(),
    thousands: bool = False,
) -> list[float | None]:
    """Return a field's values, with None for each that is missing or among `unknown`.

    `units` gives the factor for each accepted unit; with none stated, the factor is 1.
    """
    column = table.column(field)
    if column is None:
        return [None] * len(table)
    values, unit = column_values(table, column, thousands=thousands)
    factor = 1.0
    if units and unit:
        if unit not in units:
            raise unknown_unit(table, column, unit, units)
        factor = units[unit]
    values = [None if value is None or value in unknown else value * factor for value in values]
    low, high = sorted(limit / factor for limit in within)
    refuse(
        table.bad_cell(row, column, f"is outside the range {low:g} to {high:g}")
        for row, value in enumerate(values)
        if value is not None and not within[0] <= value <= within[1]
    )
    return values


def unknown_unit(table: Table, column: Column, unit: str, known: Iterable[str]) -> InputError:
    return InputError(
        f"{table.path}: column {quoted(column.heading.text)} is in {quoted(unit)}, "
        f"but its unit must be one of {', '.join(known)}."
    )


def _degrees(table: Table, field: str, hemispheres: str) -> list[float | None]:
    column = table.column(field)
    if column is None:
        return [None] * len(table)

    def read(row: int) -> float | None:
        cell, side = column.cells[row], column.unit
        if _PLAIN.fullmatch(cell):
            value = float(cell.replace(",", "."))
        elif (text := fold(cell).replace(",", ".").replace("–", "-")) in MISSING:
            return None
        elif _PLAIN.fullmatch(text):
            value = float(text)
        else:
            found = _ANGLE.fullmatch(text.removesuffix("deg").strip())
            letter = found and (found[1] or found[6])
            minutes, seconds = (float(found[4] or 0), float(found[5] or 0)) if found else (0, 0)
            if not found or (letter and letter not in hemispheres) or max(minutes, seconds) > 60:
                raise table.bad_cell(row, column, f"is not a {field}")
            value = (float(found[3]) + minutes / 60 + seconds / 3600) * (
                -1 if found[2] == "-" else 1
            )
            side = letter or side
        return -abs(value) if side in {"s", "w", "o"} else value

    return table.each_row(read)


def check_position(latitude: float | None, longitude: float | None) -> float | None:
    """Refuse a position that is half given or impossible. Return the longitude within ±180."""
    if latitude is None and longitude is None:
        return None
    if latitude is None or longitude is None:
        given, lacking = ("longitude", "latitude")[:: 1 if latitude is None else -1]
        raise InputError(f"there is a {given} but no {lacking}")
    if abs(latitude) > 90:
        if abs(latitude) <= 180 and abs(longitude) <= 90:
            raise InputError(
                f"latitude {latitude:g} is impossible, and looks swapped with "
                f"longitude {longitude:g}"
            )
        raise InputError(f"latitude {latitude:g} is not between -90 and 90 degrees")
    if not -180 <= longitude <= 360:
        raise InputError(f"longitude {longitude:g} is not between -180 and 360 degrees")
    return round(longitude - 360, 9) if longitude > 180 else longitude


def read_coordinates(table: Table) -> tuple[list[float | None], list[float | None]]:
    """Return the `latitude` and `longitude` fields, from decimal degrees or 38°41'32"S.

    Zero for both is a placeholder, and reads as unknown.
    """
    for given, lacking in (("latitude", "longitude"), ("longitude", "latitude")):
        if given in table and lacking not in table:
            raise InputError(f"{table.path} has a {given} column but no {lacking} column.")
    latitudes, longitudes = _degrees(table, "latitude", "ns"), _degrees(table, "longitude", "ewo")
    longitudes = table.each_row(lambda row: check_position(latitudes[row], longitudes[row]))
    for row, (latitude, longitude) in enumerate(zip(latitudes, longitudes, strict=True)):
        if latitude == longitude == 0:
            latitudes[row] = longitudes[row] = None
    return latitudes, longitudes
