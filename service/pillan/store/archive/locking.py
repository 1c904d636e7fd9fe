"""One writer at a time on a day file, even if the last one froze while it held the lock.

No process can free another's lock. So a writer that has waited too long puts a copy in the file's
place. The frozen one keeps its lock on a file with no name, and starts again when it wakes.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import structlog

from pillan.files.locks import try_lock
from pillan.files.writing import drafted, write_new

PATIENCE_S = 2.0
"""An append holds the lock for milliseconds. Taking it from a slow writer costs only a copy."""

_log = structlog.get_logger(__name__)


@contextmanager
def locked_to_append(path: Path) -> Iterator[BinaryIO]:
    """Give the file, locked. What is written counts only if `is_at(file, path)` afterwards."""
    while True:
        with _opened(path) as file:
            if not try_lock(file, PATIENCE_S):
                _replace_by_copy(file, path)
            elif is_at(file, path):
                yield file
                return


def is_at(file: BinaryIO, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False


def replace_content(locked: BinaryIO, path: Path, data: bytes) -> None:
    """Put a file of `data` in the place of `locked`, whole or not at all."""
    with drafted(path) as draft:
        write_new(draft, data)
        shutil.copymode(path, draft)
        if not is_at(locked, path):
            draft.unlink()


def _opened(path: Path) -> BinaryIO:
    with suppress(FileNotFoundError):
        return path.open("a+b", buffering=0)
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.open("a+b", buffering=0)


def _replace_by_copy(old: BinaryIO, path: Path) -> None:
    # The copy's own lock lets one waiter do this, and keeps writers out until it is whole.
    copy_path = path.with_name(f".{path.name}.copy")
    with _opened(copy_path) as copy:
        if not (try_lock(copy, PATIENCE_S) and is_at(copy, copy_path)):
            return
        try:
            if not is_at(old, path):
                copy_path.unlink()
                return
            copy.truncate(0)
            old.seek(0)
            _copy_rest(old, copy)
            with suppress(PermissionError):
                shutil.copymode(path, copy_path)
            os.fsync(copy.fileno())
            copy_path.replace(path)
        except OSError:
            copy_path.unlink(missing_ok=True)
            raise
        # A writer that was only slow may have written meanwhile, and seen its file in place.
        _copy_rest(old, copy)
    _log.warning(f"a writer kept {path.name} locked, so a copy has taken its place")


def _copy_rest(old: BinaryIO, copy: BinaryIO) -> None:
    while data := old.read(2**20):
        while data:
            data = data[copy.write(data) :]
