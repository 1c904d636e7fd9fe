"""`pillan import`: users' catalogues, weather, stations and episodes."""

import gc
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from pillan.cli.import_reports import print_alerts, print_future, print_holes, print_lines
from pillan.cli.options import Config, VolcanoId
from pillan.cli.setup import seen_from
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.wording import listed

commands = typer.Typer()
importers = typer.Typer(
    help="Read catalogues, counts, unrest, RSAM, weather, stations, episodes or correlations."
)
commands.add_typer(importers, name="import")

Paths = Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders.")]
Timezone = Annotated[
    str | None,
    typer.Option(
        "--timezone", metavar="ZONE", help="Of times that state none: America/Santiago or UTC-4."
    ),
]
DayFirst = Annotated[
    bool | None, typer.Option("--day-first/--month-first", help="How to read 03/02/2019.")
]
Station = Annotated[
    str | None, typer.Option("--station", metavar="NAME", help="Where the file names none.")
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="FIELD=HEADING", help="Name a table's column. May be repeated."
    ),
]
SkipBad = Annotated[
    bool, typer.Option("--skip-bad", help="Leave out a table's bad rows, and name them.")
]
Labels = Annotated[
    list[str] | None,
    typer.Option("--label", metavar="LABEL=CLASS", help="Map a label. May be repeated."),
]
Replace = Annotated[
    bool, typer.Option("--replace", help="Remove what earlier imports gave and this one lacks.")
]


@contextmanager
def _collecting_rarely() -> Iterator[None]:
    """A large catalogue is a million objects, which the collector would search over and over."""
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@importers.command()
@_collecting_rarely()
def catalogue(
    paths: Paths,
    timezone: Timezone = None,
    day_first: DayFirst = None,
    max_distance_km: Annotated[
        float | None, typer.Option(metavar="KM", help="Leave out events further from the summit.")
    ] = None,
    label: Labels = None,
    replace: Replace = False,
    column: Columns = None,
    skip_bad: SkipBad = False,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Read events from tables, QuakeML, Nordic or hypoDD files."""
    from pillan.alerts.historical import store_historical_alerts
    from pillan.cli.opening import open_database, open_project
    from pillan.formats.catalogue import parse_labels, read_catalogue
    from pillan.formats.table import ReadOptions
    from pillan.store.catalogue import store_catalogue
    from pillan.store.catalogue_exposure import CATALOGUE, unexposed
    from pillan.store.provenance import provenance_id

    project = open_project(config)
    chosen, labels = project.volcano(volcano), parse_labels(label or ())
    found = read_catalogue(
        paths,
        ReadOptions(timezone, day_first, columns=tuple(column or ()), skip_bad=skip_bad),
        summit=chosen.settings.summit,
        max_distance_km=max_distance_km,
        labels=labels,
    )
    options = {"timezone": timezone, "day_first": day_first, "max_distance_km": max_distance_km}
    made_with = {"files": [each.name for each in paths[:20]], "labels": labels, **options}
    with open_database(project) as database:
        with database.write(chosen.id) as connection:
            made_id = provenance_id(connection, made_with)
            tally = store_catalogue(
                connection, chosen.id, found.events, made_id, replace_all=replace
            )
            times_ns = [each.time_ns for each in found.events]
            past_ns = [each for each in times_ns if each <= time.time_ns()] or [0]
            holes = unexposed(connection, chosen.id, CATALOGUE, Span(past_ns[0], past_ns[-1]))
        print_lines([*found.report.lines(), f"Catalogue lines of {chosen.title}: {tally}."])
        print_holes(holes, "without a line")
        print_future(times_ns)
        print_alerts(store_historical_alerts(database, chosen))


@importers.command()
def weather(
    paths: Paths,
    timezone: Timezone = None,
    day_first: DayFirst = None,
    units: Annotated[
        str | None,
        typer.Option("--units", metavar="UNITS", help="metric, imperial, tenths or as C,mm,km/h."),
    ] = None,
    station: Station = None,
    stamp_opens: Annotated[
        bool, typer.Option("--stamp-opens", help="A time of day starts its interval.")
    ] = False,
    column: Columns = None,
    skip_bad: SkipBad = False,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Read weather from INIA, NOAA GHCN or Open-Meteo exports, or plain tables."""
    from pillan.alerts.historical import store_historical_alerts
    from pillan.cli.opening import open_database, open_project
    from pillan.formats.table import ReadOptions
    from pillan.formats.weather import read_weather
    from pillan.science.rates.weather_series import unused_stations
    from pillan.weather.storage import store_weather, weather_readings

    project = open_project(config)
    chosen = project.volcano(volcano)
    options = ReadOptions(
        timezone, day_first, units, station, stamp_opens, tuple(column or ()), skip_bad
    )
    found = read_weather(paths, options)
    with open_database(project) as database:
        with database.write(chosen.id) as connection:
            tally = store_weather(connection, chosen.id, found.records)
        with database.read() as connection:
            unused = unused_stations(weather_readings(connection, chosen.id))
        print_lines([*found.report.lines(), f"Weather records of {chosen.title}: {tally}."])
        print_lines(f"The rates do not use {name!r}: {reason}." for name, reason in unused.items())
        print_alerts(store_historical_alerts(database, chosen))


@importers.command()
def episodes(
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
    label: Annotated[str | None, typer.Option(metavar="TEXT", help="Its name.")] = None,
    timezone: Timezone = None,
    day_first: DayFirst = None,
    units: Annotated[
        str | None, typer.Option(metavar="UNIT", help="Of GNSS positions: mm, cm or m.")
    ] = None,
    station: Station = None,
    component: Annotated[
        str | None,
        typer.Option(metavar="WAY", help="How inflation moves the station: up, east, west…"),
    ] = None,
    steady_mm_per_year: Annotated[
        float | None, typer.Option(metavar="MM", help="Its motion that way in quiet times.")
    ] = None,
    replace: Replace = False,
    column: Columns = None,
    skip_bad: SkipBad = False,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Read periods of inflation, find them in a GNSS series, or type one in."""
    from pillan.cli.opening import open_database, open_project
    from pillan.formats.episodes import describe, read_episodes, typed_episode
    from pillan.formats.table import ReadOptions
    from pillan.store.episodes import store_episodes

    project = open_project(config)
    chosen = project.volcano(volcano)
    options = ReadOptions(
        timezone, day_first, units, station, columns=tuple(column or ()), skip_bad=skip_bad
    )
    if paths and not (first or last or label):
        found = read_episodes(
            paths, options, component=component, steady_mm_per_year=steady_mm_per_year
        )
        given, report = found.episodes, found.report.lines()
    elif first and not paths:
        given = [typed_episode(first, last, label, timezone)]
        report = [describe(given[0])]
    else:
        raise InputError("Give either files, or one period with --from, --to and --label.")
    with open_database(project) as database, database.write(chosen.id) as connection:
        tally = store_episodes(connection, chosen.id, given, replace_all=replace)
    print_lines([*report, f"Episodes of {chosen.title}: {tally}."])


@importers.command()
def correlations(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="MSNoise stack folders, or tables of files."),
    ],
    timezone: Timezone = None,
    day_first: DayFirst = None,
    pair: Annotated[
        str | None, typer.Option(metavar="NAME", help="Where a table names none: HV.JOKA-HV.STCD.")
    ] = None,
    column: Columns = None,
    skip_bad: SkipBad = False,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Read daily noise correlations, and measure dv/v on them."""
    from pillan.alerts.historical import store_historical_alerts
    from pillan.cli.opening import open_database, open_project
    from pillan.cli.progress import BarReporter
    from pillan.dvv.import_export import import_functions
    from pillan.dvv.measuring import measure_due
    from pillan.formats.correlations import find_correlations
    from pillan.formats.table import ReadOptions

    project, reporter = open_project(config), BarReporter()
    chosen = project.volcano(volcano)
    options = ReadOptions(timezone, day_first, columns=tuple(column or ()), skip_bad=skip_bad)
    entries, report = find_correlations(paths, options, pair)
    with open_database(project) as database:
        tally = import_functions(database, chosen.id, entries, reporter)
        measure_due(database, chosen, reporter)
        print_lines([*report.lines(), f"Correlations of {chosen.title}: {tally}."])
        print_alerts(store_historical_alerts(database, chosen))


@importers.command()
def stations(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="StationXML or tables.")],
    column: Columns = None,
    skip_bad: SkipBad = False,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Add stations to pillan.toml, or bring their positions up to date."""
    from pillan.cli.opening import open_project
    from pillan.formats.stations import is_station_xml, read_station_files
    from pillan.formats.table import ReadOptions
    from pillan.settings.load import settings_path
    from pillan.settings.stations import update_stations

    project, path = open_project(config), settings_path(config, os.environ)
    chosen, notes = project.volcano(volcano), list[str]()
    options = ReadOptions(columns=tuple(column or ()), skip_bad=skip_bad)
    network = read_station_files(paths, options, notes)
    described = [each.resolve() for each in paths if is_station_xml(each)]
    inventory = chosen.settings.inventory or next(iter(described), None)
    is_new = inventory is not None and chosen.settings.inventory is None
    named = seen_from(project.folder, inventory) if inventory and is_new else None
    changes = update_stations(path, chosen.id, network, named)
    groups = {
        "Added": changes.added,
        "Revised": changes.revised,
        "Already up to date:": changes.unchanged,
        "Not in these files, and kept:": changes.not_given,
    }
    print_lines(notes)
    print_lines(f"{word} {listed(ids)}." for word, ids in groups.items() if ids)
    if inventory and (is_new or set(described) - {inventory.resolve()}):
        print_lines([f"Responses come from {inventory} alone, as the setting `inventory` says."])
    if not chosen.stations:
        print_lines([f"{chosen.title} now takes only the channels of these stations."])
    if changes.added or changes.revised or is_new:
        print_lines([f"Wrote {path}. A running service needs a restart."])
