"""Turn local clock readings into UTC, across changes of the clock."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo

from pillan.formats.table.headings import LOCAL, fold
from pillan.formats.table.options import ReadOptions, parse_zone
from pillan.formats.table.parts import whole
from pillan.formats.table.stamps import Stamp
from pillan.formats.table.table import Column, Table
from pillan.formats.textfile import quoted
from pillan.model.errors import InputError
from pillan.model.time import SECOND_NS, from_datetime, to_datetime

_SAYS_LOCAL = re.compile(r"local time|hora local|tiempo local|hora de chile")


def instants(clock_ns: int, zone: tzinfo) -> tuple[int, int]:
    """Return the UTC times of a reading under the offsets before and after a change of clock.

    They are equal at most times, in order in a repeated hour, and reversed in a skipped one.
    """
    reading = to_datetime(clock_ns).replace(tzinfo=None)
    before, after = (
        (zone.utcoffset(reading.replace(fold=turn)) or timedelta()) // timedelta(microseconds=1)
        for turn in (0, 1)
    )
    return clock_ns - 1000 * before, clock_ns - 1000 * after


def end_of(day: datetime, zone: tzinfo, *, is_month: bool) -> int:
    """Return the UTC time at which a day, or its month, ends. `day` is the clock at its start."""
    following = (day + timedelta(days=32)).replace(day=1) if is_month else day + timedelta(days=1)
    return instants(from_datetime(following), zone)[0]


def zones_of(
    table: Table, stamps: list[Stamp], columns: list[Column], options: ReadOptions
) -> list[tzinfo]:
    """Return the zone of each row's clock."""
    stated = next((column for column in columns if column.heading.zone), None)
    name = stated.heading.zone if stated else None
    bare = [stamp for stamp in stamps if stamp.offset_ns is None]
    if bare and name in {None, LOCAL} and (zones := _zones_in_column(table)):
        return zones
    if name not in {None, LOCAL}:
        if options.timezone and parse_zone(options.timezone) != parse_zone(name or ""):
            table.note(f"The file states its times in {name}, so --timezone was not applied.")
    elif options.timezone:
        name = options.timezone
    elif any(stamp.resolution == "time" for stamp in bare):
        titles = fold(" ".join(cell for row in table.titles for cell in row))
        if stated or _SAYS_LOCAL.search(titles):
            where = f"column {quoted(stated.heading.text)}" if stated else "its title"
            raise InputError(
                f"{table.path}: {where} says local time but not where: name the zone, as in "
                "--timezone America/Santiago or --timezone UTC-4."
            )
        table.note("Times without a zone were taken as UTC; --timezone says otherwise.")
    return [parse_zone(name if name and name != LOCAL else "UTC")] * len(stamps)


def _zones_in_column(table: Table) -> list[tzinfo] | None:
    column = table.column("zone")
    if column is None or column.is_empty:
        return None
    if column.name in {"shift", "offset"} and column.heading.zone != "UTC":
        return None

    def read(row: int) -> tzinfo:
        cell = column.cells[row]
        try:
            return parse_zone(f"+{whole(cell)}" if cell[:1].isdigit() else whole(cell))
        except InputError:
            raise table.bad_cell(row, column, "is not a time zone or an offset") from None

    return table.each_row(read)


def to_utc(
    table: Table, stamps: list[Stamp], zones: list[tzinfo], series: Sequence[str] | None
) -> list[int]:
    time_ns = [0] * len(stamps)
    latest: dict[str, int] = {}
    newest_first = stamps[0].clock_ns > stamps[-1].clock_ns
    for row in range(len(stamps))[:: -1 if newest_first else 1]:
        clock_ns, offset_ns, resolution = stamps[row]
        key = series[row] if series else ""
        if offset_ns is None and (fixed := zones[row].utcoffset(None)) is not None:
            offset_ns = round(fixed.total_seconds()) * SECOND_NS
        if offset_ns is not None:
            time_ns[row] = latest[key] = clock_ns - offset_ns
            continue
        chosen, other = instants(clock_ns, zones[row])
        if chosen > other and resolution == "time":
            raise table.unclear(
                row,
                f"the clocks of {zones[row]} skipped this time: if the file keeps one offset all "
                "year, give that, as in --timezone UTC-4",
            )
        if chosen < other and resolution == "time":
            if key in latest and chosen < latest[key] + bool(series) <= other:
                chosen = other
            table.note("Times in an hour that the clocks repeated were placed by the rows' order.")
        time_ns[row] = latest[key] = chosen
    return time_ns
