"""Trying the archive and the database, without ever waiting long for one that hangs."""

import errno
import os
import secrets
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import NamedTuple

from pillan.alerts.facts.causes import StorageState
from pillan.model.background import in_background
from pillan.model.errors import UnavailableError
from pillan.store.archive import Archive
from pillan.store.assignments import workers as registry
from pillan.store.database import Database
from pillan.store.disks import room_at, try_writing

# One connection may hang for good while new ones work. Each try that hangs keeps a thread.
_TRY_AFRESH_S, _MOST_TRIES = 30.0, 3
_STATES = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT, errno.EFBIG), StorageState.FULL),
    **dict.fromkeys((errno.EROFS, errno.EACCES, errno.EPERM), StorageState.READ_ONLY),
}


class _Try(NamedTuple):
    outcome: Future[object]
    began_s: float


class Probe:
    """Runs `attempt`, which raises on a fault, in a thread. Callers share the try in hand."""

    def __init__(self, attempt: Callable[[], object], patience_s: float) -> None:
        self._attempt, self._patience_s = attempt, patience_s
        self._tries: list[_Try] = []
        self._starting = threading.Lock()

    def fault(self) -> StorageState | None:
        with self._starting:
            last = self._tries[-1] if self._tries and not self._tries[-1].outcome.done() else None
            self._tries = [each for each in self._tries if not each.outcome.done() or each is last]
            is_old = last and time.monotonic() - last.began_s > _TRY_AFRESH_S
            if last is None or (is_old and len(self._tries) < _MOST_TRIES):
                last = _Try(in_background(self._attempt, "probe"), time.monotonic())
                self._tries.append(last)
        try:
            error = last.outcome.exception(last.began_s + self._patience_s - time.monotonic())
        except TimeoutError:
            return StorageState.SILENT
        if isinstance(error, OSError):
            return _STATES.get(error.errno or 0, StorageState.FAILING)
        return StorageState.FAILING if error else None  # the roles that meet the same error log it


def try_archive(archive: Archive, is_writer: bool) -> None:
    """A process that only reads may have the archive mounted read-only, and that is no fault."""
    if error := archive.failed_write():
        raise error
    if is_writer:
        try_writing(archive.root)
    elif (room := room_at(archive.root)).is_full and not room.is_read_only:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def try_database(database: Database) -> None:
    """Commit a write that changes nothing, and that waits for no volcano's turn."""
    if database.is_sqlite:
        try_writing((path := Path(str(database.name))).parent)
    with database.write() as connection:
        nobody = registry.RegisteredWorker(secrets.token_hex(8), "", 0, "", (), "", 0)
        registry.report(connection, nobody, has_changed=True)
        registry.deregister(connection, nobody.id)
    # An open connection goes on writing to a file that was removed, or that others cannot open.
    if database.is_sqlite:
        if not path.exists():
            raise UnavailableError(f"The database {path} has been removed.")
        if not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))


def try_reading(database: Database) -> None:
    with database.read() as connection:
        registry.members(connection)
