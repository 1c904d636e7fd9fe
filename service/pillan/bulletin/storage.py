"""The folder of bulletins: their names, writing them whole, and listing them."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from typing_extensions import TypedDict

from pillan.bulletin.period import Period
from pillan.model.bulletin import FileFormat, PeriodKind
from pillan.model.errors import InputError, NotFoundError
from pillan.model.phrasebook import Language
from pillan.model.time import format_time
from pillan.queries.paging import Page, Window, list_page
from pillan.queries.selection import Selection
from pillan.settings.project import Project

_NAME = re.compile(
    r"(?:(?P<volcano>[a-z0-9_-]+)_)?(?P<period>\d{4}-(?:W\d\d|\d\d(?:-\d\d)?))"
    rf"_(?P<language>{'|'.join(Language)})(?P<partial>_partial)?"
    rf"\.(?P<format>{'|'.join(FileFormat)})"
)


class StoredBulletin(NamedTuple):
    """One file."""

    volcano_id: str | None
    """None for a bulletin of all volcanoes."""
    period: Period
    language: Language
    file_format: FileFormat
    is_partial: bool = False
    """Its name differs, so that it never stands in for the whole period's."""

    @property
    def name(self) -> str:
        parts = self.volcano_id, self.period.label, self.language, "partial" * self.is_partial
        return f"{'_'.join(filter(None, parts))}.{self.file_format}"


class ReportRow(TypedDict):
    name: str
    volcano: str | None
    period: PeriodKind
    start: str
    end: str
    language: Language
    format: FileFormat
    partial: bool
    size_bytes: int
    written: str


def report_page(project: Project, selection: Selection, window: Window) -> Page[ReportRow]:
    """Return the bulletins that cover a selected volcano and time, by their periods' ends."""
    volcano_ids, (start_ns, end_ns) = {None, *selection.volcano_ids}, selection.span
    found = {
        name: (issue, folder)
        for folder, name, issue in _shelved(project)
        if issue.volcano_id in volcano_ids
        if issue.period.span.start_ns < end_ns and start_ns < issue.period.span.end_ns
    }
    names = sorted(found, key=lambda name: (found[name][0].period.span.end_ns, name))
    page, rows = list_page(names, window), []
    for name in page.items:
        with suppress(FileNotFoundError):
            rows.append(_report_row(name, *found[name]))
    return Page(rows, page.next)


def _report_row(name: str, issue: StoredBulletin, folder: Path) -> ReportRow:
    status = (folder / name).stat()
    return {
        "name": name,
        "volcano": issue.volcano_id,
        "period": issue.period.kind,
        "start": format_time(issue.period.span.start_ns),
        "end": format_time(issue.period.span.end_ns),
        "language": issue.language,
        "format": issue.file_format,
        "partial": issue.is_partial,
        "size_bytes": status.st_size,
        "written": format_time(status.st_mtime_ns),
    }


def read_report(project: Project, name: str) -> tuple[StoredBulletin, bytes]:
    """Only a name of the bulletins' own form is looked for, so no other file can be read."""
    if (issue := _issue_named(name[:300])) and (folder := folder_of(project, issue.volcano_id)):
        with suppress(OSError):
            return issue, (folder / issue.name).read_bytes()
    raise NotFoundError(f"There is no bulletin {name[:100]!r}.")


def folder_of(project: Project, volcano_id: str | None) -> Path | None:
    """Return None for a volcano that the settings do not have."""
    settings = project.settings
    own = settings if volcano_id is None else settings.volcanoes.get(volcano_id)
    return own.report.folder if own else None


def _shelved(project: Project) -> Iterator[tuple[Path, str, StoredBulletin]]:
    owners = (None, *project.settings.volcanoes)
    for folder in filter(None, {folder_of(project, each) for each in owners}):
        own = {each for each in owners if folder_of(project, each) == folder}
        with suppress(OSError), os.scandir(folder) as entries:
            for entry in entries:
                if (issue := _issue_named(entry.name)) and issue.volcano_id in own:
                    yield folder, entry.name, issue


@lru_cache(2**15)
def _issue_named(name: str) -> StoredBulletin | None:
    with suppress(InputError):
        if found := _NAME.fullmatch(name):
            form = Language(found["language"]), FileFormat(found["format"])
            return StoredBulletin(
                found["volcano"], Period.parse(found["period"]), *form, bool(found["partial"])
            )
    return None
