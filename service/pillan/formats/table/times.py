"""A table's times, from one column, a date and a time, or a column for each part."""

import re
from collections.abc import Callable, Container, Sequence
from datetime import tzinfo
from typing import NamedTuple

from pillan.formats.table.headings import Fields
from pillan.formats.table.options import ReadOptions
from pillan.formats.table.parts import typical_cell, written_times
from pillan.formats.table.stamps import (
    YEAR_LAST,
    Resolution,
    Stamp,
    day_ns,
    parse_count,
    parse_stamp,
)
from pillan.formats.table.table import MISSING, Column, Table
from pillan.formats.table.zones import to_utc, zones_of
from pillan.formats.textfile import quoted
from pillan.model.errors import InputError
from pillan.model.time import DAY_NS, SECOND_NS

TIME_FIELDS: Fields = {
    "time": "origin time, tiempo origen, tiempo de origen, hora origen, hora de origen, datetime,"
    "date and time, fecha hora, fecha y hora, time, tiempo, hora, timestamp, unix time, unixtime,"
    "epoch, epoch time, unix, unix timestamp, event time, event datetime, event timestamp, origin,"
    "ot, momento,"
    "instante, utcdatetime, timeutc, onset, onset time, start time, start, inicio, hora inicio,"
    "hora de inicio, trigger time, valid time, observation time",
    "date": "origin date, fecha origen, fecha de origen, date, fecha, event date, start date,"
    "fecha inicio, fecha de inicio, yyyymmdd",
    "year": "year, año, anio, agno, yr, yyyy",
    "month": "month, mes, mo, mon, mm",
    "day": "day, día, dy, dd",
    "day_of_year": "day of year, doy, julian day, jday, julday, día juliano",
    "hour": "hour, hora, hr, hh",
    "minute": "minute, minutes, minuto, minutos, min, mi, mn, mm",
    "second": "second, seconds, segundo, segundos, sec, seg, sc, ss",
    "millisecond": "millisecond, milliseconds, milisegundo, msec",
    "microsecond": "microsecond, microseconds, microsegundo, usec",
    "zone": "time zone, tz, zona horaria, huso horario, shift, offset",
}

_NUMBER = re.compile(r"-?\d{1,19}(?:[.,]\d{0,20})?(?:[eE]\+?\d\d?)?")
# In text, a spreadsheet's day number cannot be told from a modified Julian day.
_DAY_NUMBER = re.compile(r"[1-7]\d{4}(?:[.,]\d+)?")
_DAY_NUMBER_HINT = ": if it is a spreadsheet's day number, format the column as dates"
_EXCEL_ORIGIN_NS = day_ns(1899, 12, 30)


class TableTimes(NamedTuple):
    time_ns: list[int]
    resolution: list[Resolution]
    """Whether each row gave a time of day, only a day or only a month."""
    zone: tzinfo
    """The zone in which times without an offset were read."""


def has_time(fields: Container[str]) -> bool:
    parts = "year" in fields and ("month" in fields or "day_of_year" in fields)
    return "time" in fields or "date" in fields or parts


def read_times(
    table: Table,
    options: ReadOptions,
    time: str = "time",
    date: str = "date",
    *,
    series: Sequence[str] | None = None,
    if_missing: int | None = None,
) -> TableTimes:
    """Return the time of each row, from the fields `time` and `date` or from its parts.

    An offset in the cell comes first, then the heading's zone, then the option, then UTC.
    `series` names each row's station, where a station gives each time once: that settles the
    repeated hour in autumn. A row with no time gets `if_missing`, or is refused.
    """
    texts, columns = written_times(table, time, date)
    parse = _numeric_parser(table, texts, columns[0]) or _text_parser(
        table, texts, columns, options
    )

    def read(row: int) -> Stamp:
        text = texts[row]
        if text.lower() in MISSING:
            if if_missing is None:
                raise InputError(f"there is no time in {quoted(columns[0].heading.text)}")
            return Stamp(if_missing, 0, "time")
        try:
            return parse(text)
        except ValueError:
            hint = _DAY_NUMBER_HINT if _DAY_NUMBER.fullmatch(text) else ""
            raise InputError(f"{quoted(text)} is not a date or a time{hint}") from None

    stamps = table.each_row(read)
    zones = zones_of(table, stamps, columns, options)
    time_ns = to_utc(table, stamps, zones, series)
    return TableTimes(time_ns, [stamp.resolution for stamp in stamps], zones[0])


def _numeric_parser(
    table: Table, texts: list[str], column: Column
) -> Callable[[str], Stamp] | None:
    """Return the reader of a column of Unix times or spreadsheet day numbers, if it is one."""
    typical = typical_cell(texts)
    if not _NUMBER.fullmatch(typical):
        return None
    size = abs(float(typical.replace(",", ".")))
    named = "unix" in column.name or "epoch" in column.name
    if not named and re.match(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d\d){0,3}(?!\d)", typical):
        return None  # 20040924013000
    is_serial = table.separator is None and 10_000 < size < 80_000 and not named
    if size < 1e8 and not (named or is_serial):
        return None
    unit_ns = next((10 ** (9 - 3 * k) for k in range(3) if size < 10 ** (11 + 3 * k)), 1)

    def parse(text: str) -> Stamp:
        if not _NUMBER.fullmatch(text):
            raise ValueError(text)
        if is_serial:
            clock_ns = round(parse_count(text, DAY_NS, _EXCEL_ORIGIN_NS), -6)
            return Stamp(clock_ns, None, "time" if clock_ns % DAY_NS else "day")
        time_ns = parse_count(text, unit_ns)
        # A zero or a number cut short would pass as early 1970.
        if abs(time_ns) < 1e6 * SECOND_NS:
            raise ValueError(text)
        return Stamp(time_ns, 0, "time")

    return parse


def _text_parser(
    table: Table, texts: list[str], columns: list[Column], options: ReadOptions
) -> Callable[[str], Stamp]:
    day_first = columns[0].heading.day_first
    if day_first is None:
        day_first = options.day_first
    order = _infer_day_first(table, texts) if day_first is None else day_first
    return lambda text: parse_stamp(text, order)


def _infer_day_first(table: Table, texts: list[str]) -> bool:
    dates = [(row, found) for row, text in enumerate(texts) if (found := YEAR_LAST.search(text))]
    dates = [(row, found) for row, found in dates if not texts[row][: found.start()][-1:].isdigit()]
    if not dates:
        return True
    row, first = dates[0]
    if len(first[3]) == 2:
        raise table.unclear(
            row,
            f"{quoted(first[0])} has a two-digit year: if that comes last, say which part comes "
            "first with --day-first or --month-first",
        )
    others = {c for group in table.columns.values() for column in group for c in column.cells}
    seen = [found for _, found in dates] + [f for cell in others if (f := YEAR_LAST.match(cell))]
    days_first = sum(int(found[1]) > 12 >= int(found[2]) for found in seen)
    days_second = sum(int(found[2]) > 12 >= int(found[1]) for found in seen)
    if days_first or days_second:
        return days_first >= days_second
    for row, found in dates:
        if int(found[1]) != int(found[2]) and max(int(found[1]), int(found[2])) <= 12:
            raise table.unclear(
                row,
                f"{quoted(found[0])} could be day/month or month/day, as no day in the file is "
                "above 12: say which with --day-first or --month-first",
            )
    return True
