"""`pillan report`."""

from pathlib import Path
from typing import Annotated

import typer

from pillan.cli.opening import bars, opened
from pillan.cli.options import Config
from pillan.cli.output import say
from pillan.model.bulletin import FileFormat, PeriodKind
from pillan.model.phrasebook import Language

commands = typer.Typer()

Kind = Annotated[
    PeriodKind | None,
    typer.Option("--period", case_sensitive=False, help="By default a day, or what the --date is."),
]
Date = Annotated[
    str | None,
    typer.Option(
        "--date",
        metavar="DATE",
        help="A UTC date in the period, as 2004-09-24; or 2004-W39, 2004-09, or `current` for "
        "the one that the data has reached. By default the last that the data completes.",
    ),
]
Languages = Annotated[
    list[Language] | None,
    typer.Option(
        "--language",
        metavar="|".join(Language),
        case_sensitive=False,
        help="May be repeated. By default report.languages.",
    ),
]
Formats = Annotated[
    list[FileFormat] | None,
    typer.Option(
        "--format",
        metavar="|".join(FileFormat),
        case_sensitive=False,
        help="May be repeated. By default report.formats.",
    ),
]
Output = Annotated[
    Path | None,
    typer.Option(
        metavar="PATH", help="A folder, or a .html or .pdf file. By default report.folder."
    ),
]
Volcano = Annotated[
    str | None, typer.Option(metavar="ID", help="One volcano. By default all, in one bulletin.")
]


@commands.command()
def report(
    kind: Kind = None,
    date: Date = None,
    languages: Languages = None,
    formats: Formats = None,
    output: Output = None,
    volcano: Volcano = None,
    config: Config = None,
) -> None:
    """Write the bulletin of a day, a week or a month, as HTML and PDF."""
    from pillan.bulletin.on_request import BulletinRequest, write_bulletins

    asked = BulletinRequest(kind, date, languages or (), formats or (), output)
    with opened(config, volcano) as store, store.database.read() as connection:
        for path in write_bulletins(connection, store.project, volcano, asked, bars()):
            say(str(path))
