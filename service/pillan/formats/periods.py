"""The starts and ends in a table of periods."""

import re
from collections.abc import Container
from dataclasses import replace

from pillan.formats import gnss
from pillan.formats.table import Fields, ReadOptions, Table, fold, read_times
from pillan.formats.table.table import MISSING
from pillan.formats.table.zones import end_of
from pillan.model.time import format_time, to_datetime

PERIOD_FIELDS: Fields = {
    "start": "start, start time, inicio, hora inicio, hora de inicio, begin, from, desde, onset,"
    "starting, beginning, period start",
    "start_date": "start date, begin date, fecha inicio, fecha de inicio, fecha inicial, comienzo",
    "end": "end, end time, fin, término, hora fin, hora de término, stop, to, hasta, until, final,"
    "ending, period end",
    "end_date": "end date, stop date, fecha fin, fecha de fin, fecha término, fecha de término,"
    "fecha final",
    "label": "label, name, nombre, episode, episodio, description, descripción, note, notes, nota,"
    "comment, comentario",
    "kind": "type, kind, tipo",
}
_GOING_ON = MISSING | {"ongoing", "present", "now", "open", "en curso", "presente", "actualidad"}
_NO_TIME = -(2**63)


def lists_periods(fields: Container[str]) -> bool:
    return all(name in fields or f"{name}_date" in fields for name in ("start", "end"))


def read_periods(table: Table, options: ReadOptions) -> list[tuple[int, int | None]]:
    """Return each row's start, and its end or None if it goes on."""
    starts_ns, ends_ns = _edges(table, options, "start"), _edges(table, options, "end")

    def read(row: int) -> tuple[int, int | None]:
        start_ns, end_ns = starts_ns[row], ends_ns[row]
        if start_ns is None:
            raise table.bad_row(row, "the period has no start")
        if end_ns is not None and end_ns <= start_ns:
            raise table.bad_row(row, "the period does not end after it starts")
        return start_ns, end_ns

    return table.each_row(read)


def _edges(table: Table, options: ReadOptions, edge: str) -> list[int | None]:
    """Return the starts or the ends. A period takes in the whole of its last day, month or year."""
    columns = dict(table.columns)
    own = [name for name in (edge, f"{edge}_date") if name in table]
    for name in own:
        columns[name] = [
            replace(column, cells=[as_date(cell, edge == "end") for cell in column.cells])
            for column in columns[name]
        ]
    times = read_times(
        replace(table, columns=columns), options, edge, f"{edge}_date", if_missing=_NO_TIME
    )
    edges: list[int | None] = []
    for time_ns, resolution in zip(times.time_ns, times.resolution, strict=True):
        if edge == "end" and resolution != "time":
            day = to_datetime(time_ns).astimezone(times.zone).replace(tzinfo=None, hour=0)
            time_ns = end_of(day, times.zone, is_month=resolution == "month")
        edges.append(None if time_ns == _NO_TIME else time_ns)
    return edges


def as_date(cell: str, is_end: bool) -> str:
    """Write 2008 and 2008.5 as the table reader takes them, and `ongoing` as nothing."""
    if re.fullmatch(r"(?:1[7-9]|2[01])\d\d", cell):
        return f"{cell}-{12 if is_end else 1:02}"
    if re.fullmatch(r"(?:1[7-9]|2[01])\d\d[.,]\d+", cell):
        return format_time(gnss.decimal_year_ns(float(cell.replace(",", "."))))
    # Databases write the year 9999 for an end that has not come.
    return "" if fold(cell) in _GOING_ON or re.search(r"(?<![\d.,])9999(?!\d)", cell) else cell
