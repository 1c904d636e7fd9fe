"""Where a project keeps files.

A backup files each under the setting that names its place, as `archive.path`. So a restore follows
the settings that it finds, and writes nowhere else.
"""

import os
import re
from collections.abc import Collection, Iterator
from pathlib import Path, PurePosixPath

from pydantic import BaseModel

from pillan.backup.contents import is_backup
from pillan.files.writing import DRAFT_SUFFIX
from pillan.settings.load import sqlite_file
from pillan.settings.project import Project
from pillan.store.archive.layout import EVENTS_FOLDER

ARCHIVE, DATA = "archive.path", "data"
# Another program's archive, which may hold terabytes, and which pillan only reads.
_FOREIGN = "backfill.sds"

# Files that are still being written, and a folder at the top of a disk that only root can read.
_LEFT_OUT = re.compile(rf"\..*(\.copy|{re.escape(DRAFT_SUFFIX)})|lost\+found")


def places(project: Project) -> dict[str, Path]:
    """Return each path in the settings by its setting's name, and the folder `data`."""
    named = dict(_paths_in(project.settings, ()))
    return {ARCHIVE: named[ARCHIVE], **named, DATA: project.folder / DATA}


def database_files(url: str) -> list[Path]:
    """Return SQLite's file and what is kept beside it, or none for PostgreSQL."""
    if not (path := sqlite_file(url)):
        return []
    return [Path(f"{path}{ending}") for ending in ("", "-wal", "-shm", "-journal", "-locks")]


def stored_files(
    project: Project, without: Collection[Path], *, archive: bool, others: bool
) -> Iterator[tuple[PurePosixPath, Path]]:
    """Yield the name in the backup and the path of each file to copy, once.

    A file that a setting names, such as an inventory, is always one of them.
    """
    by_path: dict[Path, str] = {}
    for key, path in places(project).items():
        by_path.setdefault(path.resolve(), key)
    apart = {*by_path, *(each.resolve() for each in without)}
    for path, key in by_path.items():
        name = PurePosixPath(key)
        if path.is_file():
            yield name, path
        elif key == ARCHIVE and archive:
            # The events' waveforms last: a day that is retired meanwhile has moved there first.
            yield from _walk(name, path, apart | {path / EVENTS_FOLDER})
            yield from _walk(name / EVENTS_FOLDER, path / EVENTS_FOLDER, apart)
        elif key != ARCHIVE and others and not key.endswith(_FOREIGN):
            yield from _walk(name, path, apart)


def _walk(
    name: PurePosixPath, folder: Path, apart: set[Path]
) -> Iterator[tuple[PurePosixPath, Path]]:
    """Links are followed, since a year of the archive may lie on another disk."""
    try:
        with os.scandir(folder) as listing:
            found = sorted(listing, key=lambda entry: entry.name)
    except FileNotFoundError:
        return
    for entry in found:
        path = Path(entry.path).resolve() if entry.is_symlink() else Path(entry.path)
        if path in apart or _LEFT_OUT.fullmatch(entry.name):
            continue
        if entry.is_file():
            yield name / entry.name, path
        elif entry.is_dir() and not is_backup(path):
            yield from _walk(name / entry.name, path, apart | {folder})


def _paths_in(value: object, key: tuple[str, ...]) -> Iterator[tuple[str, Path]]:
    if isinstance(value, Path):
        yield ".".join(key), value
    elif isinstance(value, BaseModel | dict):
        for name, inner in dict(value).items():
            yield from _paths_in(inner, (*key, name))
