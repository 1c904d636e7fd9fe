"""Bringing a backup back, all of it or nothing, and over nothing that is there."""

import gzip
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path

import tomlkit
from sqlalchemy import Connection
from sqlalchemy.exc import DataError, IntegrityError

from pillan.backup import contents
from pillan.backup.contents import ChecksumLine, Manifest, digest_of
from pillan.backup.dump.tables import drop_tables, load_tables, table_names, table_with_data
from pillan.backup.new_files import NewFiles, all_or_none
from pillan.backup.places import database_files, places
from pillan.files.writing import cause_of
from pillan.jobs.reporter import Reporter
from pillan.model.errors import ConflictError, InputError, UnavailableError
from pillan.model.wording import listed
from pillan.settings.load import parse_project, read_settings
from pillan.settings.project import Project
from pillan.store import migrate
from pillan.store.database import Database


@dataclass(frozen=True)
class Restored:
    manifest: Manifest
    database_name: str
    files: int
    wrote_settings: bool


def restore_backup(
    backup: Path,
    settings_file: Path,
    environ: Mapping[str, str],
    reporter: Reporter,
    *,
    database_url: str | None = None,
    with_files: bool = True,
) -> Restored:
    """Restore into the project of `settings_file`, which is the backup's own if there is none.

    The database commits last. If that fails, or the process is killed before it, the same call
    finishes the work, since a file that is there already with the backup's content is no conflict.
    """
    manifest = contents.verified(backup, reporter)
    migrate.refuse_newer(manifest.revision, f"The backup {backup}")
    try:
        project, new_settings = _target(backup, settings_file, environ, database_url)
        targets = places(project) if with_files else None
        with all_or_none() as made, _empty_database(project, made) as (connection, name):
            count = _count_missing(backup, targets, reporter) if targets else 0
            _load(connection, backup, manifest, reporter)
            with reporter.task("Restoring files", count) as advance:
                for entry, path in _files(backup, targets) if targets else ():
                    if path and not path.exists():
                        made.copy(backup / entry.name, path)
                        advance(1)
            if new_settings is not None:
                made.write_private(new_settings, settings_file)
            made.sync()
            # A commit that is interrupted may have happened, and its rows need their files.
            made.are_kept = True
    except OSError as error:
        where = f" for {error.filename}" if error.filename else ""
        raise UnavailableError(f"Nothing was restored: {cause_of(error)}{where}.") from None
    if unnamed := sorted(set(manifest.volcanoes) - set(project.settings.volcanoes)):
        reporter.warn(f"The results of {listed(unnamed)} show once {settings_file} names them.")
    return Restored(manifest, name, count, new_settings is not None)


def _target(
    backup: Path, settings_file: Path, environ: Mapping[str, str], database_url: str | None
) -> tuple[Project, bytes | None]:
    """Return the project to restore into, and its settings if they are yet to be written."""
    is_new = not os.path.lexists(settings_file)
    source = backup / contents.SETTINGS if is_new else settings_file
    text = read_settings(source)
    project = parse_project(text, settings_file, environ)
    if database_url is None:
        return project, source.read_bytes() if is_new else None
    document = tomlkit.parse(text)
    document.setdefault("database", {})["url"] = database_url
    wanted = parse_project(document.as_string(), settings_file, {}).settings.database.url
    if is_new:
        project = parse_project(document.as_string(), settings_file, environ)
    if project.settings.database.url != wanted:
        by_environment = "PILLAN_DATABASE__URL" in environ
        holder = "PILLAN_DATABASE__URL" if by_environment else f"database.url in {settings_file}"
        raise InputError(f"--database differs from {holder}: change that instead.")
    return project, document.as_string().encode() if is_new else None


@contextmanager
def _empty_database(project: Project, made: NewFiles) -> Iterator[tuple[Connection, str]]:
    """Give a transaction in which pillan has no tables. A role that starts waits for its end."""
    url = project.settings.database.url
    if (files := database_files(url)) and not files[0].exists():
        for path in files:
            made.expect(path)
    with (
        Database(url, lazy=True) as database,
        database.as_found() as engine,
        migrate.changing_tables(engine) as connection,
    ):
        name = str(database.name)
        migrate.refuse_newer(migrate.revision_of(connection), f"The database {name}")
        if table := table_with_data(connection):
            raise ConflictError(
                f"The database {name} has data in its table {table}, and a restore "
                "replaces nothing: name an empty database, or restore into a new folder."
            )
        drop_tables(connection)
        yield connection, name


def _load(connection: Connection, backup: Path, manifest: Manifest, reporter: Reporter) -> None:
    """Make the tables as they were at the backup, fill them, and migrate them from there."""
    strangers = set(table_names(connection))
    migrate.run_migrations(connection, manifest.revision)
    own = set(table_names(connection)) - strangers
    if lacking := sorted(own - set(manifest.tables)):
        raise contents.damaged(backup, f"it lacks the table {lacking[0]}")
    for name in sorted(set(manifest.tables) - own):
        reporter.warn(f"Left out the table {name}, which is not pillan's.")
    tables = {name: dumped for name, dumped in manifest.tables.items() if name in own}
    with reporter.task("Restoring tables", sum(each.rows for each in tables.values())) as advance:

        @contextmanager
        def open_rows(name: str) -> Iterator[BufferedIOBase]:
            with gzip.open(backup / contents.table_file(name), "rb") as rows:
                yield rows
            advance(tables[name].rows)

        try:
            load_tables(connection, tables, open_rows)
        except (DataError, IntegrityError, ValueError) as error:
            lines = str(getattr(error, "orig", error)).splitlines()
            cause = "; ".join(" ".join(each.split()).rstrip(".")[:200] for each in lines)
            raise InputError(f"The database refuses the backup's rows: {cause}.") from None
    migrate.run_migrations(connection, migrate.known_revisions()[-1])


def _files(backup: Path, targets: Mapping[str, Path]) -> Iterator[tuple[ChecksumLine, Path | None]]:
    """Yield each stored file with its place, or with None if the settings give it none."""
    for entry in contents.entries(backup):
        if entry.name.parent.is_relative_to(contents.FILES):
            _, key, *below = entry.name.parts
            yield entry, targets[key].joinpath(*below) if key in targets else None


def _count_missing(backup: Path, targets: Mapping[str, Path], reporter: Reporter) -> int:
    """Count the files to write, and refuse if another file is in the place of one."""
    count, unset = 0, set()
    for entry, path in _files(backup, targets):
        if path is None:
            unset.add(entry.name.parts[1])
        elif not os.path.lexists(path):
            count += 1
        elif not path.is_file() or digest_of(path) != entry.digest:
            raise ConflictError(
                f"{path} differs from the backup's, and a restore replaces nothing: "
                "move it away, or keep your files with --database-only."
            )
    for key in sorted(unset):
        reporter.warn(f"Left out the files of {key}, which the settings do not set.")
    return count
