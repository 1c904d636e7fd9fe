"""Writing the bulletin that a user asks for."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection

from pillan.bulletin.period import chosen_period, is_partial, recorded_span
from pillan.bulletin.storage import StoredBulletin
from pillan.files.writing import write_whole
from pillan.jobs.reporter import Reporter
from pillan.model.bulletin import FileFormat, PeriodKind
from pillan.model.errors import InputError
from pillan.model.phrasebook import Language
from pillan.settings.project import Project


class BulletinRequest(NamedTuple):
    """What is left out comes from the settings, or is the last period that the data completes."""

    kind: PeriodKind | None
    date: str | None
    languages: Sequence[Language]
    formats: Sequence[FileFormat]
    output: Path | None
    """A folder, or the one file."""


def write_bulletins(
    connection: Connection,
    project: Project,
    volcano_id: str | None,
    asked: BulletinRequest,
    reporter: Reporter,
) -> Iterator[Path]:
    """Yield each file as it is written."""
    kind, date, languages, formats, output = asked
    volcanoes = project.select(volcano_id)
    only = volcanoes[0] if len(volcanoes) == 1 else None
    settings = (only.settings if only else project.settings).report
    if file_format := _format_of_file(output, languages, formats):
        languages, formats = languages or [settings.languages[0]], [file_format]
    records = [recorded_span(connection, each.id) for each in volcanoes]
    recorded = [each for each in records if each]
    period = chosen_period(kind, date, recorded)
    is_cut = all(is_partial(period, each) for each in recorded)

    from pillan.bulletin.compose import WRITERS, compose  # slow to load

    for language in dict.fromkeys(languages or settings.languages):
        document = compose(connection, volcanoes, period, language, settings.observatory)
        for each in dict.fromkeys(formats or settings.formats):
            issue = StoredBulletin(only.id if only else None, period, language, each, is_cut)
            path = output if output and file_format else (output or settings.folder) / issue.name
            write_whole(path, WRITERS[each](document))
            yield path
    if not any(each.overlaps(period.span) for each in recorded):
        reporter.warn(f"Nothing is recorded in {period.label}, and the bulletin says so.")
    elif is_cut:
        reporter.warn(
            f"The data ends before {period.label} does, so the bulletin is marked as incomplete."
        )


def _format_of_file(
    output: Path | None, languages: Sequence[Language], formats: Sequence[FileFormat]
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
