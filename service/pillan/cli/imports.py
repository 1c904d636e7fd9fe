"""`pillan import`: users' catalogues, weather, stations and episodes."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from pillan.cli.options import Config, VolcanoId
from pillan.cli.output import printable

commands = typer.Typer()
importers = typer.Typer(help="Read catalogues, weather, stations or episodes from your files.")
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


@importers.command()
def catalogue(
    paths: Paths,
    timezone: Timezone = None,
    day_first: DayFirst = None,
    max_distance_km: Annotated[
        float | None, typer.Option(metavar="KM", help="Leave out events further from the summit.")
    ] = None,
    label: Annotated[
        list[str] | None, typer.Option(metavar="LABEL=CLASS", help="Map a label. May be repeated.")
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Remove every imported line that these files lack.")
    ] = False,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Read events from tables, QuakeML, Nordic or hypoDD files."""
    from pillan.cli.opening import open_database, open_project
    from pillan.formats.catalogue import parse_labels, read_catalogue
    from pillan.formats.table import ReadOptions
    from pillan.store.catalogue import store_catalogue
    from pillan.store.provenance import provenance_id

    project = open_project(config)
    chosen, labels = project.volcano(volcano), parse_labels(label or ())
    found = read_catalogue(
        paths,
        ReadOptions(timezone, day_first),
        summit=chosen.settings.summit,
        max_distance_km=max_distance_km,
        labels=labels,
    )
    options = {"timezone": timezone, "day_first": day_first, "max_distance_km": max_distance_km}
    made_with = {"files": [each.name for each in paths[:20]], "labels": labels, **options}
    with open_database(project) as database, database.write(chosen.id) as connection:
        made_id = provenance_id(connection, made_with)
        tally = store_catalogue(connection, chosen.id, found.events, made_id, replace_all=replace)
    _print([*found.report.lines(), f"Catalogue lines of {chosen.title}: {tally}."])


def _print(lines: Iterable[str]) -> None:
    typer.echo("\n".join(map(printable, lines)))
