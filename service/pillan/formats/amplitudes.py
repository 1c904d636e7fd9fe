"""RSAM series, from tables with one series, a column for each station or a station column."""

import re
from collections import defaultdict
from collections.abc import Container, Iterable
from pathlib import Path

import numpy as np

from pillan.formats.sources import FileContents, ImportContents, period, read_sources
from pillan.formats.table import (
    TIME_FIELDS,
    Column,
    Fields,
    ReadOptions,
    Table,
    TableTimes,
    has_time,
    parse_table,
    read_times,
)
from pillan.formats.table.headings import ANY_HEADING
from pillan.formats.table.numbers import column_values
from pillan.formats.table.table import MISSING, clean_text
from pillan.formats.textfile import WrongKindError, quoted, refuse
from pillan.model.arrays import Floats, Integers
from pillan.model.errors import InputError
from pillan.model.rsam import RsamSeries, step_in_words
from pillan.model.time import DAY_NS, MINUTE_NS, SECOND_NS, format_time
from pillan.model.wording import counted, some

MAX_VALUES = 10_000_000
MAX_STATIONS = 200

_FIELDS: Fields = {
    **TIME_FIELDS,
    "rsam": "rsam, rsam counts, rsam value, amplitude, amplitud, mean, media, promedio, average,"
    "value, valor, obs, median, mediana, rms, rsem",
    "station": "station, station code, station id, sta, estación, site, seed id, nslc",
    "channel": "channel, cha, chan, canal, component, componente",
    "network": "network, net, red",
    "stations": ANY_HEADING,
}
# pandas writes its index with no heading.
_UNNAMED_TIME: Fields = {**_FIELDS, "time": ", unnamed 0, index"}
_NEEDS = "a time, and an RSAM or a column for each station"
_ROW_NUMBERS = {"id", "n", "no", "index", "row", "unnamed0"}
_CHANNEL_IN_NAME = re.compile(r"(?<![A-Z0-9])[A-Z0-9]{1,2}\.[A-Z0-9]{1,5}\.\w{0,2}\.[A-Z0-9]{3}")
_STATION_IN_NAME = re.compile(r"(?!RSAM|RSEM|DATA|CSV|UTC|[BEHS]H[ZNE]$)[A-Z][A-Z0-9]{2,4}")
_BESIDE_STATION = re.compile(r"[(\[].*[)\]]|(?<![a-z])rsam(?![a-z])", re.IGNORECASE)
_CODE = re.compile(r"[a-z0-9]{1,5}|\w{0,2}\.\w{1,5}(?:\.[\w-]{0,2}\.\w{3})?", re.I | re.ASCII)
_LONGEST_NAME = 60
# A dead sensor gives zeros, or the rounding errors of its filter.
_DEAD_SHARE = 1e-6
_DESCRIBED = 20


def read_amplitudes(
    paths: Iterable[Path], options: ReadOptions, default_name: str, *, stamp_ends: bool = False
) -> ImportContents[RsamSeries]:
    """Read tables of RSAM. `default_name` is for a series that nothing else names."""
    total = 0

    def read(path: Path) -> FileContents[RsamSeries]:
        nonlocal total

        def parse(table: Table) -> FileContents[RsamSeries]:
            found = _series_of(table, options, default_name, stamp_ends)
            return FileContents(path, "RSAM table", found, table.notes)

        def parse_unnamed(table: Table) -> FileContents[RsamSeries]:
            if (time := table.column("time")) and time.is_empty:
                raise WrongKindError(str(path))
            return parse(table)

        try:
            source = parse_table(path, _FIELDS, _is_enough, _NEEDS, options, parse)
        except WrongKindError as error:
            try:
                source = parse_table(path, _UNNAMED_TIME, _is_enough, "", options, parse_unnamed)
            except WrongKindError:
                raise error from None
        if (total := total + sum(each.values.size for each in source.records)) > MAX_VALUES:
            raise InputError(
                f"With {path} the import passes the limit of {MAX_VALUES:,} values: "
                "import less at a time."
            )
        return source

    sources, report = read_sources(paths, read, "RSAM")
    if not (series := _joined(sources)):
        raise InputError("There is no RSAM above zero in what was read.")
    if len(series) > MAX_STATIONS:
        raise InputError(f"There are more stations than the limit of {MAX_STATIONS}.")
    report.read += map(_describe, series[:_DESCRIBED])
    if len(series) > _DESCRIBED:
        report.read.append(f"And {len(series) - _DESCRIBED} more series.")
    return ImportContents(series, report)


def _is_enough(fields: Container[str]) -> bool:
    return has_time(fields) and ("rsam" in fields or "stations" in fields)


def _series_of(
    table: Table, options: ReadOptions, default_name: str, stamp_ends: bool
) -> list[RsamSeries]:
    names = _names_by_row(table)
    if rsam := table.column("rsam"):
        columns = [("" if names else _name_of_file(table, options, default_name), rsam)]
        if unread := [quoted(e.heading.text) for e in _others(table) if e.cells is not rsam.cells]:
            table.note(
                f"RSAM was read from {quoted(rsam.heading.text)}, not from {some(unread, 12)}; "
                "--column rsam=HEADING says otherwise."
            )
    else:
        columns = _station_columns(table, has_station_column=bool(names))
    times = read_times(table, options, series=names)
    times_ns, rows_by_name = np.array(times.time_ns) // 1000 * 1000, defaultdict(list)
    for row, name in enumerate(names or [""] * len(table)):
        rows_by_name[name].append(row)
    found = []
    numbers = [np.array(column_values(table, e, thousands=True)[0], float) for _, e in columns]
    for name, listed in rows_by_name.items():
        rows = np.array(listed)[np.argsort(times_ns[listed], kind="stable")]
        step_ns = _step_ns(table, times, times_ns, rows, name)
        # A date alone names its whole day, whatever a time of day would mean.
        early_ns = step_ns * (stamp_ends and times.resolution[rows[0]] == "time")
        for (heading, _), values in zip(columns, numbers, strict=True):
            own = _without_repeats(table, times_ns, values, _live_rows(table, values, rows))
            if own.size:
                starts_ns = times_ns[own] - early_ns
                found.append(RsamSeries(name or heading, step_ns, starts_ns, values[own]))
    return found


def _others(table: Table) -> list[Column]:
    """Return the columns that give neither the time nor the station."""
    fields = ("time", "date", "zone", "station", "channel", "network")
    used = {id(each.cells) for field in fields for each in table.columns.get(field, [])}
    # A station may be called MON or SEC, so the parts of a time count only where they are used.
    parts = ["year", "month", "day", "day_of_year"] * ("year" in table)
    parts += ["hour", "minute", "second"] * ("hour" in table)
    # "mm" heads both months and minutes.
    for own in (table.columns.get(part, []) for part in parts):
        used.update([id(each.cells) for each in own if id(each.cells) not in used][:1])
    return [each for each in table.columns.get("stations", []) if id(each.cells) not in used]


def _station_columns(table: Table, has_station_column: bool) -> list[tuple[str, Column]]:
    def has_numbers(column: Column) -> bool:
        return any(cell.lstrip("+-.,")[:1].isdigit() for cell in column.cells)

    others = _others(table)
    columns = [each for each in others if each.name not in _ROW_NUMBERS and has_numbers(each)]
    if unread := [quoted(each.heading.text) for each in others if each not in columns]:
        table.note(f"Columns not read: {some(unread, 12)}.")
    if not columns:
        raise WrongKindError(f"{table.path} has times, but no column of numbers.")
    if has_station_column and len(columns) > 1:
        raise InputError(
            f"{table.path}: say which of {some(quoted(each.heading.text) for each in columns)} "
            "holds the RSAM, with --column rsam=HEADING."
        )
    bare = (_BESIDE_STATION.sub("", each.heading.text).strip(" _-:") for each in columns)
    return [
        (_name(text or each.heading.text), each) for text, each in zip(bare, columns, strict=True)
    ]


def _names_by_row(table: Table) -> list[str] | None:
    if not (column := table.column("station") or table.column("channel")):
        return None
    rows = list(zip(*map(table.texts, ("network", "station", "channel")), strict=True))
    names = {each: _name_of_row(*each) for each in set(rows)}
    refuse(
        table.bad_row(row, f"there is no station in {quoted(column.heading.text)}")
        for row, each in enumerate(rows)
        if names[each].lower() in MISSING
    )
    if len(names) > MAX_STATIONS:
        raise InputError(f"{table.path} has more stations than the limit of {MAX_STATIONS}.")
    return [names[each] for each in rows]


def _name_of_row(network: str, station: str, channel: str) -> str:
    if not station or "." in channel:
        return _name(channel)
    if "." not in station and (network or channel):
        station = f"{network}.{station}"
    return _name(f"{station}..{channel}" if channel and station.count(".") == 1 else station)


def _name_of_file(table: Table, options: ReadOptions, default_name: str) -> str:
    if options.station and options.station.strip():
        return _name(options.station)
    if found := _CHANNEL_IN_NAME.search(table.path.name):
        return found[0]
    codes = list(filter(_STATION_IN_NAME.fullmatch, re.split(r"[-_. ]", table.path.stem)))
    name = codes[0] if len(codes) == 1 else default_name
    table.note(f"No column names the station, so it is called {name}; --station says otherwise.")
    return name


def _name(text: str) -> str:
    text = clean_text(text)[:_LONGEST_NAME]
    return text.upper().replace(".--.", "..") if _CODE.fullmatch(text) else text


def _step_ns(table: Table, times: TableTimes, times_ns: Integers, rows: Integers, name: str) -> int:
    """Return the step between `rows`, which are in time order. Missing rows do not change it."""
    gaps_ns = np.diff(times_ns[rows])
    later, gaps_ns = rows[1:][gaps_ns > 0], gaps_ns[gaps_ns > 0]
    has_dates = all(times.resolution[row] == "day" for row in rows)
    if has_dates and min(gaps_ns, default=0) < 3 * DAY_NS:
        return DAY_NS
    if not gaps_ns.size:
        series = quoted(name) if name else "the series"
        raise table.bad_row(rows[0], f"{series} has only this time, which does not tell its step")
    lower_ns = np.quantile(gaps_ns, 0.25, method="lower")
    typical_ns = float(np.median(gaps_ns[gaps_ns < 1.5 * lower_ns]))
    step_ns = round(typical_ns / MINUTE_NS) * MINUTE_NS
    if abs(step_ns - typical_ns) > typical_ns / 50:
        step_ns = round(typical_ns / SECOND_NS) * SECOND_NS
    steps = gaps_ns / max(step_ns, 1)
    if np.mean(np.abs(steps - np.round(steps).clip(1)) > 0.1) > 0.2:
        raise WrongKindError(f"{table.path} is no RSAM series: its times have no regular step.")
    if not MINUTE_NS <= step_ns <= DAY_NS:
        raise InputError(
            f"{table.path} has a value every {step_in_words(step_ns)}, "
            "but the step must be from a minute to a day."
        )
    cause = f"it follows too soon in a series with a value every {step_in_words(step_ns)}"
    refuse(table.bad_row(row, cause) for row in later[steps < 0.6])
    return step_ns


def _live_rows(table: Table, values: Floats, rows: Integers) -> Integers:
    """Leave out what is missing, a placeholder such as -999, or from a dead sensor."""
    own = values[rows]
    least = _DEAD_SHARE * np.quantile(own[own > 0], 0.9, method="higher") if (own > 0).any() else 0
    if (own <= least).any():
        table.note("Values of zero or less, or next to zero, were taken as no data.")
    return rows[own > least]


def _without_repeats(table: Table, times_ns: Integers, values: Floats, rows: Integers) -> Integers:
    is_repeat = np.diff(times_ns[rows]) == 0
    differing = np.flatnonzero(is_repeat & (np.diff(values[rows]) != 0))
    refuse(
        table.bad_row(rows[k + 1], f"line {table.lines[rows[k]]} has another value for this time")
        for k in differing
    )
    return np.delete(rows, np.flatnonzero(is_repeat) + 1)


def _joined(sources: Iterable[FileContents[RsamSeries]]) -> list[RsamSeries]:
    """Join the parts of each series, which may overlap where they agree."""
    parts = defaultdict(list)
    for source in sources:
        for each in source.records:
            parts[each.channel, each.step_ns].append((source.path, each))
    joined = []
    for (channel, step_ns), own in sorted(parts.items()):
        times_ns = np.concatenate([each.times_ns for _, each in own])
        values = np.concatenate([each.values for _, each in own])
        kept_ns, firsts, places = np.unique(times_ns, return_index=True, return_inverse=True)
        if (differing_ns := times_ns[values != values[firsts][places]]).size:
            files = dict.fromkeys(str(path) for path, e in own if differing_ns[0] in e.times_ns)
            raise InputError(
                f"{some(files)}: there are two values for {channel} at "
                f"{format_time(int(differing_ns[0]))}. If they are of different stations, "
                "import each with its own --station."
            )
        joined.append(RsamSeries(channel, step_ns, kept_ns, values[firsts]))
    return joined


def _describe(series: RsamSeries) -> str:
    span = period(int(series.times_ns[0]), int(series.times_ns[-1]) + series.step_ns)
    return (
        f"{series.channel}: {counted(series.values.size, 'value')}, one every "
        f"{step_in_words(series.step_ns)}, {span}, with a median of {np.median(series.values):.4g}."
    )
