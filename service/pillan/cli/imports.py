"""`pillan import`: users' catalogues, counts, weather, stations and other files."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pillan.cli.opening import bars, open_project, opened
from pillan.cli.option_groups import with_groups
from pillan.cli.options import Config, VolcanoId
from pillan.cli.output import say

if TYPE_CHECKING:
    from pillan.runtime.commands.imports import Importer

commands = typer.Typer()
importers = typer.Typer(
    help="Read catalogues, counts, unrest, RSAM, weather, stations, episodes or correlations."
)
commands.add_typer(importers, name="import")

Paths = Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders.")]
OptionalPaths = Annotated[
    list[Path] | None, typer.Argument(metavar="[PATH...]", help="Files or folders.")
]
From = Annotated[
    str | None, typer.Option("--from", metavar="DATE", help="Types one in: its start.")
]
To = Annotated[
    str | None,
    typer.Option("--to", metavar="DATE", help="Its last day, month or year, if it has ended."),
]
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


@dataclass(frozen=True)
class TableOptions:
    """The options of an import that reads tables."""

    timezone: Timezone = None
    day_first: DayFirst = None
    column: Columns = None
    skip_bad: SkipBad = False
    volcano: VolcanoId = None
    config: Config = None

    @contextmanager
    def importer(self, paths: list[Path] | None, **more: Any) -> Iterator["Importer"]:
        """`more` are further fields of `ReadOptions`."""
        from pillan.formats.table import ReadOptions
        from pillan.runtime.commands.imports import Importer

        more |= {"columns": tuple(self.column or ()), "skip_bad": self.skip_bad}
        with opened(self.config, self.volcano) as store:
            options = ReadOptions(self.timezone, self.day_first, **more)
            yield Importer(store, paths or (), options, say)


@importers.command()
@with_groups
def catalogue(
    paths: Paths,
    tables: TableOptions,
    max_distance_km: Annotated[
        float | None, typer.Option(metavar="KM", help="Leave out events further from the summit.")
    ] = None,
    label: Labels = None,
    replace: Replace = False,
) -> None:
    """Read events from tables, QuakeML, Nordic or hypoDD files."""
    with tables.importer(paths) as importer:
        importer.catalogue(max_distance_km, label or (), replace)


@importers.command()
@with_groups
def weather(
    paths: Paths,
    tables: TableOptions,
    units: Annotated[
        str | None,
        typer.Option("--units", metavar="UNITS", help="metric, imperial, tenths or as C,mm,km/h."),
    ] = None,
    station: Station = None,
    stamp_opens: Annotated[
        bool, typer.Option("--stamp-opens", help="A time of day starts its interval.")
    ] = False,
) -> None:
    """Read weather from INIA, NOAA GHCN or Open-Meteo exports, or plain tables."""
    with tables.importer(paths, units=units, station=station, stamp_opens=stamp_opens) as importer:
        importer.weather()


@importers.command()
@with_groups
def episodes(
    paths: OptionalPaths = None,
    first: From = None,
    last: To = None,
    label: Annotated[str | None, typer.Option(metavar="TEXT", help="Its name.")] = None,
    *,
    tables: TableOptions,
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
) -> None:
    """Read periods of inflation, find them in a GNSS series, or type one in."""
    from pillan.runtime.commands.imports import TypedPeriod

    with tables.importer(paths, units=units, station=station) as importer:
        importer.episodes(TypedPeriod(first, last, label), component, steady_mm_per_year, replace)


@importers.command()
@with_groups
def correlations(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="MSNoise stack folders, or tables of files."),
    ],
    tables: TableOptions,
    pair: Annotated[
        str | None, typer.Option(metavar="NAME", help="Where a table names none: HV.JOKA-HV.STCD.")
    ] = None,
) -> None:
    """Read daily noise correlations, and measure dv/v on them."""
    with tables.importer(paths) as importer:
        importer.correlations(pair, bars())


@importers.command()
def stations(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="StationXML or tables.")],
    column: Columns = None,
    skip_bad: SkipBad = False,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Add stations to pillan.toml, or bring their positions up to date."""
    from pillan.formats.table import ReadOptions
    from pillan.runtime.commands.stations import import_stations
    from pillan.settings.load import settings_path

    chosen = open_project(config).volcano(volcano)
    options = ReadOptions(columns=tuple(column or ()), skip_bad=skip_bad)
    for line in import_stations(settings_path(config, os.environ), chosen, paths, options):
        say(line)


@importers.command("counts")
@with_groups
def import_counts(
    paths: Paths,
    event_class: Annotated[
        str | None, typer.Option("--class", metavar="CLASS", help="Of counts that name none.")
    ] = None,
    label: Labels = None,
    absent_is_zero: Annotated[
        bool, typer.Option("--absent-is-zero", help="A day without a row had no events.")
    ] = False,
    *,
    tables: TableOptions,
    replace: Replace = False,
) -> None:
    """Read daily counts of events, from tables or a WebObs dump."""
    with tables.importer(paths) as importer:
        importer.counts(event_class, label or (), absent_is_zero, replace)


@importers.command("unrest")
@with_groups
def import_unrest(
    paths: OptionalPaths = None,
    first: From = None,
    last: To = None,
    kind: Annotated[str | None, typer.Option("--type", metavar="TEXT", help="Its type.")] = None,
    min_level: Annotated[
        float | None,
        typer.Option(metavar="N", help="In a table of alert levels, the lowest that is unrest."),
    ] = None,
    *,
    tables: TableOptions,
    replace: Replace = False,
) -> None:
    """Read periods of known unrest, which are not learnt as normal, or type one in."""
    from pillan.runtime.commands.imports import TypedPeriod

    with tables.importer(paths) as importer:
        importer.unrest(TypedPeriod(first, last, kind), min_level, replace)


@importers.command()
@with_groups
def regional(paths: Paths, tables: TableOptions, replace: Replace = False) -> None:
    """Class as regional what triggers when a regional catalogue's earthquakes arrive."""
    with tables.importer(paths) as importer:
        importer.regional(replace)


@importers.command()
@with_groups
def amplitudes(
    paths: Paths,
    tables: TableOptions,
    station: Station = None,
    stamp_ends: Annotated[
        bool,
        typer.Option("--stamp-ends", help="A time of day ends its step, and does not start it."),
    ] = False,
    replace: Replace = False,
) -> None:
    """Read RSAM series with a step from a minute to a day, and look for tremor in them."""
    with tables.importer(paths, station=station) as importer:
        importer.amplitudes(stamp_ends, replace)
