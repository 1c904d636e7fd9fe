"""Episodes of inflation, as a table lists them or as a GNSS series shows them."""

import re
from collections.abc import Container, Iterable
from pathlib import Path

from pillan.formats import gnss
from pillan.formats.periods import PERIOD_FIELDS, as_date, lists_periods, read_periods
from pillan.formats.sources import FileContents, ImportContents, read_sources
from pillan.formats.table import (
    TIME_FIELDS,
    Fields,
    ReadOptions,
    Table,
    fold,
    has_time,
    parse_table,
)
from pillan.formats.table.options import parse_zone
from pillan.formats.table.zones import end_of, instants
from pillan.formats.textfile import quoted
from pillan.model.episode import Episode
from pillan.model.errors import InputError
from pillan.model.time import (
    format_day,
    parse_time,
    to_datetime,
)
from pillan.model.wording import counted, some

MAX_STATIONS = 50

_FIELDS: Fields = {
    **TIME_FIELDS,
    **gnss.GNSS_FIELDS,
    **PERIOD_FIELDS,
}
_SINKING = re.compile(r"(?:deflation|deflacion|subsidence|subsidencia)\b")
_DESCRIBED = 20


def read_episodes(
    paths: Iterable[Path],
    options: ReadOptions | None = None,
    *,
    component: str | None = None,
    steady_mm_per_year: float | None = None,
) -> ImportContents[Episode]:
    """Read tables of periods, and search GNSS series, telling which is which by the columns.

    `component` is the direction in which inflation moves the station, and `steady_mm_per_year`
    its motion that way in quiet times, which is otherwise estimated.
    """
    chosen, direction = options or ReadOptions(), component and component.strip().lower()
    if direction and direction not in gnss.COMPONENTS:
        raise InputError(f"--component must be one of {', '.join(gnss.COMPONENTS)}.")

    def read(path: Path) -> FileContents[Episode]:
        needs = "a start and an end, or a date and a GNSS position"
        return parse_table(
            path, _FIELDS, lambda f: lists_periods(f) or _is_series(f), needs, chosen, parse
        )

    def parse(table: Table) -> FileContents[Episode]:
        if lists_periods(table.columns):
            return FileContents(table.path, "table of periods", _listed(table, chosen), table.notes)
        found = _searched(table, chosen, direction, steady_mm_per_year)
        return FileContents(table.path, "GNSS series", found, table.notes)

    sources, report = read_sources(paths, read, "episode")
    every = dict.fromkeys(episode for source in sources for episode in source.records)
    episodes = sorted(every, key=lambda episode: episode.start_ns)
    report.read.append(f"{counted(len(episodes), 'episode')} of inflation.")
    report.read += map(describe, episodes[:_DESCRIBED])
    return ImportContents(episodes, report)


def typed_episode(first: str, last: str | None, label: str | None, zone: str | None) -> Episode:
    """Read a period as a table's row would give it: with the whole of its last day or month."""
    start_ns = _typed_edge(first, zone, is_end=False)
    end_ns = _typed_edge(last or "", zone, is_end=True)
    if start_ns is None:
        raise InputError("The period has no start: give one with --from.")
    if end_ns is not None and end_ns <= start_ns:
        raise InputError(f"The period does not end after it starts: {first} to {last}.")
    return Episode(start_ns, end_ns, (label or "").strip()[:200] or None)


def _typed_edge(text: str, zone: str | None, *, is_end: bool) -> int | None:
    if not (text := as_date(text.strip(), is_end)):
        return None
    is_month = re.fullmatch(r"\d{4}-\d\d", text)
    time_ns = parse_time(f"{text}-01" if is_month else text)
    if re.search(r":.*[Zz+-]", text):  # it states its own zone
        return time_ns
    local = parse_zone(zone or "UTC")
    if is_end and len(text) <= len("2008-07-31"):
        return end_of(to_datetime(time_ns), local, is_month=bool(is_month))
    return instants(time_ns, local)[0]


def _is_series(fields: Container[str]) -> bool:
    dated = has_time(fields) or any(name in fields for name in ("decimal_year", "mjd", "year"))
    return dated and any(name in fields for name in gnss.POSITIONS)


def _listed(table: Table, options: ReadOptions) -> list[Episode]:
    episodes = []
    rows = zip(read_periods(table, options), table.texts("label"), table.texts("kind"), strict=True)
    for (start_ns, end_ns), label, kind in rows:
        if _SINKING.match(fold(kind or label)):
            table.note("Periods of deflation were left out.")
        else:
            episodes.append(Episode(start_ns, end_ns, (label or kind)[:200] or None))
    return episodes


def _searched(
    table: Table, options: ReadOptions, component: str | None, steady_mm_per_year: float | None
) -> list[Episode]:
    from pillan.science.rates.inflation import find_inflation  # SciPy is slow to load

    every = gnss.read_series(table, options, component)
    if len(every) > MAX_STATIONS:
        raise InputError(f"{table.path} has more stations than the limit of {MAX_STATIONS}.")
    episodes = []
    for series in every:
        name, sized = quoted(series.station), series.in_millimetres
        if steady_mm_per_year is not None and not (sized and abs(steady_mm_per_year) < 1e6):
            raise InputError(
                f"--steady-mm-per-year needs a number, and the unit of {table.path} (--units)."
            )
        try:
            fit = find_inflation(series.times_ns, series.positions, steady_mm_per_year)
        except InputError as error:
            if len(every) == 1:
                raise InputError(f"{table.path}: {error}") from None
            table.note(f"{name} was left out. {error}")
            continue
        steady = f" at {fit.steady_per_year:.1f} mm a year" if sized else ""
        table.note(
            f"At {name}, inflation was taken as motion ({series.component}) beyond the steady "
            f"drift{steady}; see --component and --steady-mm-per-year."
        )
        if fit.jumps_ns:
            days = some(format_day(time_ns) for time_ns in fit.jumps_ns)
            table.note(f"At {name}, jumps near {days} were taken as offsets, not as inflation.")
        for found in fit.episodes:
            size = (round(found.displacement, 1), round(found.error, 1)) if sized else (None, None)
            episodes.append(Episode(*found.span, None, series.station, size[0], size[1]))
    return episodes


def describe(episode: Episode) -> str:
    end = "going on" if episode.end_ns is None else format_day(episode.end_ns - 1)
    text = f"{format_day(episode.start_ns)} to {end}"
    if name := episode.label or episode.station:
        text += f", {quoted(name)}"
    if episode.displacement_mm is not None:
        text += f": {episode.displacement_mm:g} ± {episode.error_mm:g} mm"
    return f"{text}."
