"""Taking a backup while the service runs."""

import gzip
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from pillan.backup import contents
from pillan.backup.contents import ChecksumLine, Manifest, digest_of, is_backup
from pillan.backup.copying import copy_file, sync
from pillan.backup.dump.tables import DumpedTable, dump_table, table_names
from pillan.backup.places import ARCHIVE, database_files, stored_files
from pillan.files.writing import PRIVATE_MODE, cause_of, create, drafted
from pillan.jobs.reporter import Reporter
from pillan.model.errors import InputError, UnavailableError
from pillan.model.time import format_time, to_datetime
from pillan.model.version import __version__
from pillan.settings.load import sqlite_file
from pillan.settings.project import Project
from pillan.store.database import Database
from pillan.store.migrate import refuse_newer, revision_of, snapshot

_GZIP_LEVEL = 1  # the fastest, since the snapshot stays open meanwhile


def take_backup(
    project: Project,
    settings_file: Path,
    destination: Path,
    reporter: Reporter,
    *,
    archive: bool = False,
    other_files: bool = False,
) -> tuple[Path, Manifest]:
    """Write a backup at `destination`, or inside it if that is a folder, whole or not at all.

    The database is not migrated. It is read before the archive, so the copy holds the waveforms
    of every event that it holds.
    """
    url = project.settings.database.url
    if (sqlite := sqlite_file(url)) and not sqlite.exists():
        raise InputError(f"There is no database {sqlite} to back up.")
    taken_ns = time.time_ns()
    try:
        folder = _free_name(destination, taken_ns)
        with _drafting(folder) as draft:
            revision, tables = _dump_database(url, draft, reporter)
            draft.copy(PurePosixPath(contents.SETTINGS), settings_file)
            without = [settings_file, *database_files(url)]
            listing = partial(stored_files, project, without, archive=archive, others=other_files)
            archive_files = _copy_files(listing, draft, reporter)
            manifest = Manifest(
                taken=format_time(taken_ns),
                version=__version__,
                revision=revision,
                volcanoes=list(project.settings.volcanoes),
                tables=tables,
                archive_files=archive_files if archive else None,
                files=draft.files,
                size_bytes=draft.size_bytes,
            )
            with draft.writing(PurePosixPath(contents.MANIFEST)) as file:
                file.write(manifest.model_dump_json(indent=1).encode() + b"\n")
    except OSError as error:
        where = f" for {error.filename}" if error.filename else f" in {destination}"
        raise UnavailableError(f"No backup was made: {cause_of(error)}{where}.") from None
    return folder, manifest


class _Draft:
    """The backup's folder until it is whole."""

    def __init__(self, folder: Path, checksums: BinaryIO) -> None:
        self._folder, self._checksums = folder, checksums
        self.files = self.size_bytes = 0

    @contextmanager
    def writing(self, name: PurePosixPath) -> Iterator[BinaryIO]:
        with create(path := self._path(name), PRIVATE_MODE) as file:
            yield file
        sync(path)
        self._enter(ChecksumLine(digest_of(path), name))

    def copy(self, name: PurePosixPath, path: Path) -> None:
        try:
            source = path.open("rb")
        except FileNotFoundError:  # the service has removed it since it was listed
            return
        with source:
            self._enter(ChecksumLine(copy_file(source, self._path(name), PRIVATE_MODE), name))

    def _path(self, name: PurePosixPath) -> Path:
        (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
        return self._folder / name

    def _enter(self, entry: ChecksumLine) -> None:
        self._checksums.write(os.fsencode(str(entry)))
        self.files += 1
        self.size_bytes += (self._folder / entry.name).stat().st_size


@contextmanager
def _drafting(folder: Path) -> Iterator[_Draft]:
    with drafted(folder) as draft:
        draft.mkdir(0o700)
        with create(draft / contents.CHECKSUMS, PRIVATE_MODE) as checksums:
            yield _Draft(draft, checksums)
        sync(draft / contents.CHECKSUMS)
        for inner, _, _ in os.walk(draft):
            sync(Path(inner))
    sync(folder.parent)


def _free_name(destination: Path, taken_ns: int) -> Path:
    if destination.is_dir() and not is_backup(destination):
        destination /= f"pillan-{to_datetime(taken_ns):%Y%m%dT%H%M%SZ}"
    if os.path.lexists(destination):
        raise InputError(f"{destination} exists already, and a backup replaces nothing.")
    return destination


def _dump_database(
    url: str, draft: _Draft, reporter: Reporter
) -> tuple[str, dict[str, DumpedTable]]:
    with (
        Database(url, lazy=True) as database,
        database.as_found() as engine,
        snapshot(engine) as connection,
    ):
        revision = refuse_newer(revision_of(connection), f"The database {database.name}")
        if revision is None:
            raise InputError(f"The database {database.name} has no tables of pillan's to back up.")
        names, tables = table_names(connection), {}
        with reporter.task("Copying tables", len(names)) as advance:
            for name in names:
                with (
                    draft.writing(contents.table_file(name)) as file,
                    gzip.GzipFile("", "wb", _GZIP_LEVEL, file, mtime=0) as rows,
                ):
                    tables[name] = dump_table(connection, name, rows)
                advance(1)
    return revision, tables


def _copy_files(
    listing: Callable[[], Iterator[tuple[PurePosixPath, Path]]], draft: _Draft, reporter: Reporter
) -> int:
    """Return how many were the archive's. They are listed twice, to keep no list in memory."""
    archive_files = 0
    with reporter.task("Copying files", sum(1 for _ in listing())) as advance:
        for name, path in listing():
            if {"\n", "\r"} & set(str(name)):
                reporter.warn(f"Left out {path}, whose name has a line break.")
            else:
                draft.copy(contents.FILES / name, path)
                archive_files += name.is_relative_to(ARCHIVE)
            advance(1)
    return archive_files
