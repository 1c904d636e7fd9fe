"""Join a time that is spread over several columns into one text."""

import re
from collections import Counter

from pillan.formats.table.table import MISSING, Column, Table
from pillan.formats.textfile import quoted
from pillan.model.errors import InputError

_CLOCK = re.compile(r"\d\d?[:h]\d\d(?!\d).*|\d{1,6}(?:[.,]\d*)?")
_MIDNIGHT = re.compile(r"[T ]0?0:00(?::00(?:\.0+)?)?$")


def typical_cell(cells: list[str]) -> str:
    """Return a cell of the commonest length, so that one bad cell decides nothing."""
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    lengths = Counter(map(len, filled)).most_common(1)
    return next((cell for cell in filled if len(cell) == lengths[0][0]), "")


def whole(cell: str) -> str:
    return cell.removesuffix(".0").removesuffix(",0")


def written_times(table: Table, time: str, date: str) -> tuple[list[str], list[Column]]:
    """Join each row's cells into one text, and return the columns that they came from."""
    clock = table.column(time)
    if clock and clock.is_empty and (date in table or "year" in table):
        clock = None
    if clock and not _CLOCK.fullmatch(typical_cell(clock.cells)):
        return clock.cells, [clock]
    if day := table.column(date):
        dates, used = [whole(cell) for cell in day.cells], [day]
    else:
        dates, used = _dates_from_parts(table)
    if not used:
        if clock is None or ":" in typical_cell(clock.cells):
            raise InputError(f"{table.path} gives times of day but has no date column.")
        return clock.cells, [clock]
    hour = table.column("hour")
    if hour and not hour.is_empty and (clock is None or clock.cells is hour.cells):
        clocks, clock = _clocks_from_parts(table, hour, used), hour
    elif clock:
        clocks = _clocks(clock.cells)
    else:
        return dates, used
    if used[0].heading.zone and clock.heading.zone not in {None, used[0].heading.zone}:
        raise InputError(
            f"{table.path}: columns {quoted(used[0].heading.text)} and "
            f"{quoted(clock.heading.text)} are in different time zones."
        )
    joined = [f"{_MIDNIGHT.sub('', d)} {c or '?'}" for d, c in zip(dates, clocks, strict=True)]
    return ["" if text == " ?" else text for text in joined], [*used, clock]


def _dates_from_parts(table: Table) -> tuple[list[str], list[Column]]:
    year, month, day, ordinal = map(table.column, ("year", "month", "day", "day_of_year"))
    if year and month and day:
        used, widths = [year, month, day], (4, 1, 1)
    elif year and (ordinal := ordinal or (None if month else day)):
        used, widths = [year, ordinal], (4, 3, 0)
    elif year and month:
        used, widths = [year, month], (4, 2, 0)
    else:
        return [], []
    parts = (
        [whole(c).zfill(width) for c in o.cells] for o, width in zip(used, widths, strict=False)
    )
    return ["-".join(row) for row in zip(*parts, strict=True)], used


def _clocks(cells: list[str]) -> list[str]:
    """Write 7, 730 and 073015.2 with colons. The longest shows how many parts they have."""
    cells = [whole(cell) if ":" not in cell else cell for cell in cells]
    split = [re.fullmatch(r"(\d{1,6})([.,]\d*)?", cell) for cell in cells]
    width = max((len(found[1]) + len(found[1]) % 2 for found in split if found), default=0)
    clocks = []
    for cell, found in zip(cells, split, strict=True):
        if found and (width == 6 or not found[2]):
            digits = found[1].zfill(width).ljust(6, "0")
            cell = f"{digits[:2]}:{digits[2:4]}:{digits[4:]}{found[2] or ''}"
        clocks.append(cell)
    return clocks


def _clocks_from_parts(table: Table, hour: Column, used: list[Column]) -> list[str]:
    # "mm" heads both months and minutes.
    free = (c for c in table.columns.get("minute", []) if all(c.cells is not u.cells for u in used))
    minute = next(free, None)
    if minute is None or ":" in typical_cell(hour.cells):
        return _clocks(hour.cells)
    seconds = [whole(cell) for cell in table.texts("second")]
    for field, digits in (("microsecond", 6), ("millisecond", 3)):
        if fraction := table.column(field):
            seconds = [
                f"{second}.{whole(part).zfill(digits)}" if second.isdigit() else second
                for second, part in zip(seconds, fraction.cells, strict=True)
            ]
            break
    return [
        f"{whole(h)}:{whole(m).zfill(2) if m else '?'}:{'0' * (s[:1] in '.,')}{s}"
        for h, m, s in zip(hour.cells, minute.cells, seconds, strict=True)
    ]
