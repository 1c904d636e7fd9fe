"""`pillan report`."""

from pathlib import Path
from typing import Annotated

import typer

from pillan.cli.options import Config
from pillan.cli.output import printable, tell
from pillan.model.bulletin import FileFormat, PeriodKind
from pillan.model.errors import InputError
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
    from pillan.bulletin.period import chosen_period, is_partial, recorded_span
    from pillan.bulletin.storage import StoredBulletin
    from pillan.cli.opening import open_database, open_project
    from pillan.files.writing import write_whole

    project = open_project(config)
    volcanoes = project.select(volcano)
    only = volcanoes[0] if len(volcanoes) == 1 else None
    settings = (only.settings if only else project.settings).report
    if file_format := _format_of_file(output, languages or [], formats or []):
        languages, formats = languages or [settings.languages[0]], [file_format]
    with open_database(project) as database, database.read() as connection:
        records = [recorded_span(connection, each.id) for each in volcanoes]
        recorded = [each for each in records if each]
        period = chosen_period(kind, date, recorded)
        is_cut = all(is_partial(period, each) for each in recorded)

        from pillan.bulletin.compose import WRITERS, compose

        for language in dict.fromkeys(languages or settings.languages):
            document = compose(connection, volcanoes, period, language, settings.observatory)
            for each in dict.fromkeys(formats or settings.formats):
                issue = StoredBulletin(only.id if only else None, period, language, each, is_cut)
                path = (
                    output if output and file_format else (output or settings.folder) / issue.name
                )
                write_whole(path, WRITERS[each](document))
                typer.echo(printable(str(path)))
    start_ns, end_ns = period.span
    if not any(each.start_ns < end_ns and start_ns < each.end_ns for each in recorded):
        tell(f"Nothing is recorded in {period.label}, and the bulletin says so.")
    elif is_cut:
        tell(f"The data ends before {period.label} does, so the bulletin is marked as incomplete.")


def _format_of_file(
    output: Path | None, languages: list[Language], formats: list[FileFormat]
) -> FileFormat | None:
    """Return None if `output` names a folder."""
    if output is None or output.is_dir() or not output.suffix[1:].isalpha():
        return None
    suffix = output.suffix.lower()
    if not (named := {".htm": FileFormat.HTML, **{f".{e}": e for e in FileFormat}}.get(suffix)):
        raise InputError(f"{output} should end in .html or .pdf, or be a folder.")
    if len(set(languages)) > 1 or set(formats) - {named}:
        raise InputError(f"{output} can hold one language, as {named}: for more, give a folder.")
    return named
