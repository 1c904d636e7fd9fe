"""Assignments beside a SQLite database, each held by a lock on an empty file.

The system frees such a lock only when its process ends. So a second worker stands by for one that
dies, and never for one that is frozen, which may have the whole database locked anyway.
"""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote

from sqlalchemy import Connection

from pillan.files.locks import try_lock
from pillan.files.writing import explained
from pillan.model.assignment import Assignment
from pillan.model.errors import UnavailableError
from pillan.store.assignments import workers as registry
from pillan.store.assignments.locks import LockHolders
from pillan.store.assignments.workers import RegisteredWorker
from pillan.store.database import Database


@contextmanager
def file_locks(
    database: Database, member: RegisteredWorker, silent_s: float
) -> Iterator["FileLocks"]:
    with closing(FileLocks(database, member, silent_s)) as locks:
        yield locks


class FileLocks:
    def __init__(self, database: Database, member: RegisteredWorker, silent_s: float) -> None:
        self._database, self._member, self._silent_s = database, member, silent_s
        self._folder = Path(f"{Path(str(database.name)).resolve()}-locks")
        self._files: dict[Assignment, BinaryIO] = {}
        self._reported: RegisteredWorker | None = None
        with explained(f"lock a file in {self._folder}"):
            self._folder.mkdir(exist_ok=True)

    def read_holders(self) -> LockHolders:
        """Show no other worker, so that this one tries for everything."""
        return LockHolders({}, dict.fromkeys(self._files, self._member.id))

    def take(self, assignment: Assignment) -> bool:
        with explained(f"lock a file in {self._folder}"), ExitStack() as opened:
            file = opened.enter_context((self._folder / quote(assignment.lock_name, "")).open("ab"))
            if not try_lock(file):
                return False
            opened.pop_all()
        self._files[assignment] = file
        return True

    def release(self, assignment: Assignment) -> None:
        self._files.pop(assignment).close()

    def permits(self, connection: Connection, assignment: Assignment | None) -> bool:
        """SQLite has one writer at a time, so a new holder's writes come after this one."""
        return assignment is None or assignment in self._files

    def report(self, member: RegisteredWorker) -> None:
        # The locks do not depend on this, and hold while the disk is full.
        with suppress(UnavailableError), self._database.write() as connection:
            registry.report(connection, member, has_changed=member != self._reported)
            for other in registry.members(connection):
                is_replaced = other.holds & member.holds or not other.holds
                if other.silent_s >= self._silent_s and is_replaced:
                    registry.deregister(connection, other.id)
            self._reported = member

    def close(self) -> None:
        for assignment in list(self._files):
            self.release(assignment)
        with suppress(UnavailableError), self._database.write() as connection:
            registry.deregister(connection, self._member.id)
