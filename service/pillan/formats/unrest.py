"""Tables of the periods in which a volcano is known to have been restless."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from pillan.formats.periods import PERIOD_FIELDS, lists_periods, read_periods
from pillan.formats.sources import FileContents, ImportContents, read_sources
from pillan.formats.table import Fields, ReadOptions, Table, parse_table, read_numbers
from pillan.formats.textfile import quoted
from pillan.model.episode import Episode
from pillan.model.errors import InputError
from pillan.model.time import format_day
from pillan.model.wording import counted, some

_FIELDS: Fields = {
    **PERIOD_FIELDS,
    "level": "level, alert level, volcanic alert level, val, nivel, nivel de alerta",
}


def read_unrest(
    paths: Iterable[Path], options: ReadOptions, min_level: float | None = None
) -> ImportContents[Episode]:
    """Read periods, each labelled with its type. Of alert levels, those from `min_level` count."""

    def parse(table: Table) -> FileContents[Episode]:
        table.note_unread()
        texts = zip(table.texts("kind"), table.texts("label"), strict=True)
        rows = zip(read_periods(table, options), texts, _is_unrest(table, min_level), strict=True)
        periods = [
            Episode(*period, (kind or label)[:200] or None)
            for period, (kind, label), is_unrest in rows
            if is_unrest
        ]
        return FileContents(table.path, "table of periods", periods, table.notes)

    def read(path: Path) -> FileContents[Episode]:
        return parse_table(path, _FIELDS, lists_periods, "a start and an end", options, parse)

    sources, report = read_sources(paths, read, "unrest")
    every = dict.fromkeys(each for source in sources for each in source.records)
    periods = sorted(every, key=lambda each: each.start_ns)
    if not periods:
        raise InputError(f"No period reaches --min-level {min_level:g}.")
    types = Counter(quoted(each.label) if each.label else "without a type" for each in periods)
    report.read.append(
        f"{counted(len(periods), 'period')} of unrest from {format_day(periods[0].start_ns)}: "
        f"{some(f'{count:,} {name}' for name, count in types.most_common())}."
    )
    report.notes += (
        f"The period from {format_day(each.start_ns)} goes on. Until an import ends it, nothing "
        "after that day is learnt as normal."
        for each in periods
        if each.end_ns is None
    )
    return ImportContents(periods, report)


def _is_unrest(table: Table, min_level: float | None) -> list[bool]:
    """A history of alert levels lists the quiet times too."""
    column = table.column("level")
    if min_level is not None:
        if column is None:
            raise InputError(f"{table.path} has no column `level` for --min-level.")
        levels = read_numbers(table, "level")
        is_unrest = [level is not None and level >= min_level for level in levels]
        if below := is_unrest.count(False):
            table.note(f"Left out {counted(below, 'period')} below level {min_level:g}.")
        return is_unrest
    if column and len(set(column.cells)) > 1 and any(map(str.isdigit, column.cells)):
        raise InputError(
            f"{table.path} lists alert levels in {quoted(column.heading.text)}: say from which "
            "one on a period is unrest, as in --min-level 2."
        )
    return [True] * len(table)
