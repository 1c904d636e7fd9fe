"""Tables of daily counts: one count a day, a row for each class, or a column for each class."""

import re
from collections import Counter
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import time as time_of_day
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from pillan.formats.catalogue.labels import LABELS, NO_LABEL, class_of, key_of
from pillan.formats.sources import FileContents, ImportContents, read_sources
from pillan.formats.table import (
    TIME_FIELDS,
    Column,
    Fields,
    ReadOptions,
    Table,
    has_time,
    parse_table,
    read_times,
)
from pillan.formats.table.numbers import column_values
from pillan.formats.table.table import MISSING
from pillan.formats.table.zones import instants
from pillan.formats.textfile import lines_of, opening_text, quoted, refuse
from pillan.model.classes import EventClass
from pillan.model.counts import DailyCount
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, format_day, parse_time, to_datetime
from pillan.model.wording import counted, some

MAX_DAILY_COUNT = 100_000
MAX_DAYS = 100_000

# As headings, these codes mean other things: a row's number, the end of a period, local time.
_NOT_HEADINGS = {"no", "to", "local", "ts"}
_NOT_RECORDED = {-1.0, -9.0, -99.0, -999.0, -9999.0}
# WebObs heads its first two columns in one cell.
_WEBOBS = re.compile(r"# *YYYY-mm-dd +(?=Daily_Total\(#\)[\" ]*([;,\t|]))", re.IGNORECASE)
_THOUSANDS = re.compile(r"(?<=^\d)[.,](?=\d{3}$)|(?<=^\d\d)[.,](?=\d{3}$)")


def _class_headings(labels: str) -> str:
    names = (each.strip() for each in labels.split(",") if each.strip() not in _NOT_HEADINGS)
    return ",".join(f"{e},{e} count,{e} counts,{e} events,n {e},sismos {e}" for e in names)


_FIELDS: Fields = {
    **TIME_FIELDS,
    # A data frame's index has no heading.
    "date": f"{TIME_FIELDS['date']}, day, día,",
    "count": "count, counts, daily total, daily count, daily counts, event count, events,"
    "number of events, n events, num events, events per day, eventos, número de eventos,"
    "n eventos, cantidad, conteo, sismos, número de sismos, earthquakes, total, n",
    "label": "class, clase, event class, event type, tipo de evento, type, tipo, label, category",
    **{str(kind): _class_headings(labels) for kind, labels in LABELS.items()},
}


class _Label(NamedTuple):
    text: str
    known: EventClass | None


@dataclass(frozen=True)
class _Reading:
    options: ReadOptions
    labels: Mapping[str, EventClass]
    absent_is_zero: bool


def read_counts(
    paths: Iterable[Path],
    options: ReadOptions,
    now_ns: int,
    *,
    labels: Mapping[str, EventClass] | None = None,
    absent_is_zero: bool = False,
) -> ImportContents[DailyCount]:
    """Read files and folders. Where two give one class on one day, the later wins.

    `labels` comes before the known labels, and its `NO_LABEL` classes the counts that have none.
    """
    keyed = {key_of(label): kind for label, kind in (labels or {}).items()}
    reading = _Reading(options, keyed, absent_is_zero)
    sources, report = read_sources(paths, partial(_read_file, reading), "counts")
    latest = {each[:2]: each for source in sources for each in source.records}
    days = sorted((e for e in latest.values() if e.span.end_ns <= now_ns), key=lambda e: e.day_ns)
    if not days:
        raise InputError("The files hold no count of a day that has ended.")
    if ahead := {day_ns for day_ns, _ in latest if day_ns > days[-1].day_ns}:
        report.notes.append(f"Left out {counted(len(ahead), 'day')} that had not ended yet.")
    totals: Counter[str] = Counter()
    for each in days:
        totals[each.event_class or "without a class"] += each.events
    report.read.append(
        f"{counted(len({each.day_ns for each in days}), 'day')} from {format_day(days[0].day_ns)} "
        f"to {format_day(days[-1].day_ns)}, with {counted(totals.total(), 'event')}: "
        f"{', '.join(f'{count:,} {name}' for name, count in totals.most_common())}."
    )
    if any(each.event_class is None for each in days):
        report.notes.append("If the counts are all of one class, say which, as in --class VT.")
    return ImportContents(days, report)


def _read_file(reading: _Reading, path: Path) -> FileContents[DailyCount]:
    content = None
    if is_webobs := bool(_WEBOBS.search(opening_text(path))):
        mended = (_WEBOBS.sub(r"date\1", line.replace('"', "")) for line in lines_of(path))
        content = "".join(mended).encode()
    return parse_table(
        path,
        _FIELDS,
        _has_counts,
        "a date and a count",
        reading.options,
        lambda table: FileContents(
            path, "WebObs" if is_webobs else "table", _parse(table, reading), table.notes
        ),
        content,
    )


def _has_counts(fields: Container[str]) -> bool:
    return has_time(fields) and any(name in fields for name in ("count", *EventClass))


def _parse(table: Table, reading: _Reading) -> list[DailyCount]:
    table.note_unread()
    days = _days(table, reading.options)
    by_row = _by_column(table) if any(each in table for each in EventClass) else _by_label(table)
    first_rows: dict[tuple[int, _Label], int] = {}
    faults = []
    for row, given in enumerate(by_row):
        for label, count in given.items():
            first = first_rows.setdefault((days[row][0], label), row)
            if by_row[first][label] != count:
                cause = f"it repeats the day of line {table.lines[first]} with another count"
                faults.append(table.bad_row(row, cause))
    refuse(faults)
    classes = _classes(table, {label for _, label in first_rows}, reading.labels)
    spans, totals = dict(days), Counter[tuple[int, EventClass | None]]()
    for (day_ns, label), row in first_rows.items():
        totals[day_ns, classes[label]] += by_row[row][label]
    found = [DailyCount(*key, count, spans[key[0]]) for key, count in totals.items()]
    return found + _absent_days(table, spans, set(classes.values()), reading)


def _days(table: Table, options: ReadOptions) -> list[tuple[int, Span]]:
    """Return each row's date and its span."""
    if "year" in table and "month" in table:
        # `day` is then the day of the month.
        columns = {name: each for name, each in table.columns.items() if name != "date"}
        table = replace(table, columns=columns)
    times = read_times(table, options)

    def read(row: int) -> tuple[int, Span]:
        local = to_datetime(times.time_ns[row]).astimezone(times.zone)
        if times.resolution[row] == "month":
            raise InputError("it gives a month, and the counts must be daily")
        if times.resolution[row] == "time" and local.time() != time_of_day():
            raise InputError(
                "it is not at the start of a day: the counts must be daily, and --timezone names "
                "the zone of the days"
            )
        day_ns = parse_time(local.date().isoformat())
        return day_ns, Span(*(instants(each, times.zone)[0] for each in (day_ns, day_ns + DAY_NS)))

    days = table.each_row(read)
    steps_ns = [after - before for before, after in pairwise(sorted(dict(days)))]
    if len(steps_ns) > 3 and min(steps_ns) >= 7 * DAY_NS and max(steps_ns) < 1.2 * min(steps_ns):
        raise InputError(f"{table.path} has a row each week or month, and counts must be daily.")
    return days


def _whole_numbers(table: Table, column: Column) -> list[int | None]:
    # Beside counts that are written without decimals, 1,250 and 1.250 are both 1250.
    is_plain = any(map(str.isdigit, column.cells))
    cells = [_THOUSANDS.sub("", each) for each in column.cells] if is_plain else column.cells
    values, _ = column_values(table, replace(column, cells=cells), thousands=True)

    def read(row: int) -> int | None:
        if (value := values[row]) is None or value in _NOT_RECORDED:
            return None
        if value % 1 or not 0 <= value <= MAX_DAILY_COUNT:
            cause = f"is not a whole number from 0 to the limit of {MAX_DAILY_COUNT:,}"
            raise table.bad_cell(row, column, cause)
        return int(value)

    return table.each_row(read)


def _by_label(table: Table) -> list[dict[_Label, int]]:
    """Return each row's count under its label, or nothing if the day was not recorded."""
    counts = _whole_numbers(table, table.column("count") or table.columns["count"][0])
    labels = ("" if each.lower() in MISSING else each for each in table.texts("label"))
    pairs = zip(labels, counts, strict=True)
    return [
        {} if count is None else {_Label(label, class_of(label)): count} for label, count in pairs
    ]


def _by_column(table: Table) -> list[dict[_Label, int]]:
    """Return each row's counts by heading. What a total holds beyond them has no label."""
    columns = {
        _Label(each.heading.text, kind): _whole_numbers(table, each)
        for kind in EventClass
        for each in table.columns.get(kind, ())
    }
    rows = [
        {name: count for name, counts in columns.items() if (count := counts[row]) is not None}
        for row in range(len(table))
    ]
    if column := table.column("count"):
        for given, total in zip(rows, _whole_numbers(table, column), strict=True):
            if total is not None and (not given or total > sum(given.values())):
                given[_Label("", EventClass.UNKNOWN)] = total - sum(given.values())
    return rows


def _classes(
    table: Table, labels: set[_Label], chosen: Mapping[str, EventClass]
) -> dict[_Label, EventClass | None]:
    classes = {each: chosen.get(key_of(each.text or NO_LABEL)) or each.known for each in labels}
    if labels == {_Label("", None)}:
        return classes
    if strange := sorted(quoted(each.text) for each in labels if each.text and not classes[each]):
        table.note(f"No class is known for {some(strange)}: give one with --label LABEL=CLASS.")
    return {label: kind or EventClass.UNKNOWN for label, kind in classes.items()}


def _absent_days(
    table: Table, spans: dict[int, Span], classes: set[EventClass | None], reading: _Reading
) -> list[DailyCount]:
    """Return zeros for the days that have no row, if that is what their absence means."""
    if (max(spans) - min(spans)) // DAY_NS > MAX_DAYS:
        raise InputError(f"{table.path} spans more days than the limit of {MAX_DAYS:,}.")
    zeros: list[tuple[int, Span]] = []
    for before_ns, after_ns in pairwise(sorted(spans)):
        days_ns = range(before_ns + DAY_NS, after_ns, DAY_NS)
        offset_ns = spans[before_ns].end_ns - before_ns - DAY_NS
        edges_ns = [*(each + offset_ns for each in days_ns), spans[after_ns].start_ns]
        zeros += zip(days_ns, map(Span._make, pairwise(edges_ns)), strict=True)
    if reading.absent_is_zero:
        return [DailyCount(day_ns, kind, 0, span) for day_ns, span in zeros for kind in classes]
    if zeros:
        table.note(
            f"Taken as not recorded: {counted(len(zeros), 'day')} without a row. If the table "
            "leaves out days of no events, add --absent-is-zero."
        )
    return []
