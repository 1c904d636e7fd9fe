"""Daily counts and known unrest: their imports and their listings."""

import time
from pathlib import Path
from typing import Annotated

import typer

from pillan.cli.import_reports import print_alerts, print_holes, print_lines
from pillan.cli.imports import (
    Columns,
    DayFirst,
    Labels,
    Paths,
    Replace,
    SkipBad,
    Timezone,
    importers,
)
from pillan.cli.options import Classes, Config, End, Format, RowFormat, Start, VolcanoId
from pillan.cli.output import print_rows
from pillan.model.classes import parse_classes
from pillan.model.errors import InputError
from pillan.model.time import DAY_NS
from pillan.model.wording import counted

commands = typer.Typer()


@importers.command("counts")
def import_counts(
    paths: Paths,
    event_class: Annotated[
        str | None, typer.Option("--class", metavar="CLASS", help="Of counts that name none.")
    ] = None,
    label: Labels = None,
    absent_is_zero: Annotated[
        bool, typer.Option("--absent-is-zero", help="A day without a row had no events.")
    ] = False,
    timezone: Timezone = None,
    day_first: DayFirst = None,
    replace: Replace = False,
    column: Columns = None,
    skip_bad: SkipBad = False,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Read daily counts of events, from tables or a WebObs dump."""
    from pillan.alerts.historical import store_historical_alerts
    from pillan.cli.opening import open_database, open_project
    from pillan.formats.catalogue.labels import NO_LABEL, parse_labels
    from pillan.formats.counts import read_counts
    from pillan.formats.table import ReadOptions
    from pillan.model.spans import subtract
    from pillan.store.counts import store_counts
    from pillan.views.rates.history import Counted, history_of

    project = open_project(config)
    chosen, labels = project.volcano(volcano), parse_labels(label or ())
    if event_class is not None:
        labels[NO_LABEL], *others = parse_classes(event_class)
        if others:
            raise InputError("--class takes one class here. Counts of all events need none.")
    options = ReadOptions(timezone, day_first, columns=tuple(column or ()), skip_bad=skip_bad)
    found = read_counts(
        paths, options, time.time_ns(), labels=labels, absent_is_zero=absent_is_zero
    )
    with open_database(project) as database:
        with database.write(chosen.id) as connection:
            tally, missing = store_counts(connection, chosen.id, found.days, replace_all=replace)
        with database.read() as connection:
            used = history_of(connection, chosen, Counted(), with_weather=False).counted
        print_lines([*found.report.lines(), f"Daily counts of {chosen.title}: {tally}."])
        print_holes(missing, "of zeros")
        unused = subtract((each.span for each in found.days), [*missing, *used.spans])
        if days := round(sum(each.duration_ns for each in unused) / DAY_NS):
            print_lines([f"Not used: {counted(days, 'day')} that a catalogue or the detector has."])
        print_alerts(store_historical_alerts(database, chosen))


@importers.command("unrest")
def import_unrest(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="[PATH...]", help="Files or folders.")
    ] = None,
    first: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="Types one in: its start.")
    ] = None,
    last: Annotated[
        str | None,
        typer.Option("--to", metavar="DATE", help="Its last day, month or year, if it has ended."),
    ] = None,
    kind: Annotated[str | None, typer.Option("--type", metavar="TEXT", help="Its type.")] = None,
    min_level: Annotated[
        float | None,
        typer.Option(metavar="N", help="In a table of alert levels, the lowest that is unrest."),
    ] = None,
    timezone: Timezone = None,
    day_first: DayFirst = None,
    replace: Replace = False,
    column: Columns = None,
    skip_bad: SkipBad = False,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Read periods of known unrest, which are not learnt as normal, or type one in."""
    from pillan.alerts.historical import store_historical_alerts
    from pillan.cli.opening import open_database, open_project
    from pillan.formats.episodes import describe, typed_episode
    from pillan.formats.table import ReadOptions
    from pillan.formats.unrest import read_unrest
    from pillan.model.episode import EpisodeKind
    from pillan.store.episodes import store_episodes

    project = open_project(config)
    chosen = project.volcano(volcano)
    options = ReadOptions(timezone, day_first, columns=tuple(column or ()), skip_bad=skip_bad)
    if paths and not (first or last or kind):
        found = read_unrest(paths, options, min_level)
        given, report = found.episodes, found.report.lines()
    elif first and not paths:
        given = [typed_episode(first, last, kind, timezone)]
        report = [describe(given[0])]
    else:
        raise InputError("Give either files, or one period with --from, --to and --type.")
    with open_database(project) as database:
        with database.write(chosen.id) as connection:
            tally = store_episodes(
                connection, chosen.id, given, EpisodeKind.UNREST, replace_all=replace
            )
        print_lines([*report, f"Periods of unrest of {chosen.title}: {tally}."])
        print_alerts(store_historical_alerts(database, chosen))


@commands.command()
def counts(
    start: Start = None,
    end: End = None,
    classes: Classes = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """List the imported daily counts, and whether the rates use each."""
    from pillan.cli.opening import reading
    from pillan.views.rates.imported import CountRow, count_rows

    chosen = None if classes is None else parse_classes(classes)
    with reading(config, volcano, start, end) as (connection, selection):
        rows = count_rows(connection, selection, chosen)
    print_rows(
        rows,
        CountRow,
        row_format,
        when_empty="No count matches: see `pillan import counts`.",
        not_in_table=["start", "end", *selection.implied_columns],
    )


@commands.command()
def unrest(
    start: Start = None,
    end: End = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """List the imported periods of unrest."""
    from pillan.cli.opening import reading
    from pillan.views.rates.imported import UnrestRow, unrest_rows

    with reading(config, volcano, start, end) as (connection, selection):
        rows = unrest_rows(connection, selection)
    print_rows(
        rows,
        UnrestRow,
        row_format,
        when_empty="No period matches: see `pillan import unrest`.",
        not_in_table=selection.implied_columns,
    )
