"""Assignments held by PostgreSQL advisory locks, on a session that a worker keeps for them alone.

Each assignment has an even key, which its holder locks, and the next key is its *gate*. A write
takes the gate shared for its transaction, and then checks that its worker's session has the lock. A
new holder ends the sessions that hold the gate, and takes it exclusively once. So each write of the
last holder has committed before the new one reads anything, or never commits.

A worker also locks a key of its own, which shows the others that its session lives.
"""

import hashlib
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import NamedTuple

import structlog
from sqlalchemy import Connection, func, select, text
from sqlalchemy.exc import DBAPIError, ProgrammingError

from pillan.model.assignment import Assignment
from pillan.store.assignments import workers as registry
from pillan.store.assignments.locks import LockHolders
from pillan.store.assignments.workers import RegisteredWorker
from pillan.store.database import Database

_PREFIX = 0x7069  # "pi", in the top bits of each key: other programs may use advisory locks too
_GATE_TRIES, _GATE_PAUSE_S = 10, 0.02

_GRANTED = f"""
    SELECT pid, (classid::bigint << 32) | objid::bigint AS key, mode = 'ShareLock' AS is_shared
    FROM pg_locks
    WHERE locktype = 'advisory' AND granted AND objsubid = 1 AND classid::bigint >> 16 = {_PREFIX}
"""
_IN_THIS_DATABASE = text(
    f"{_GRANTED} AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
)
# After a restart of the server another worker may have the same pid, but not the same own key.
_FENCE = text(f"""
    SELECT CASE WHEN pg_try_advisory_xact_lock_shared(:gate) THEN (
        SELECT bool_or(key = :own) AND bool_or(key = :assignment) FROM ({_GRANTED}) AS held
        WHERE pid = :pid
    ) END
""")

_log = structlog.get_logger(__name__)


class _Lock(NamedTuple):
    pid: int
    key: int
    is_shared: bool


@contextmanager
def advisory_locks(
    database: Database, member: RegisteredWorker, silent_s: float
) -> Iterator["AdvisoryLocks"]:
    """Join the workers. Every lock is lost when the block ends, as it does on any fault."""
    with database.session() as session:
        yield AdvisoryLocks(session, member, silent_s)
        with suppress(DBAPIError):
            registry.deregister(session, member.id)


def live_members(connection: Connection) -> list[RegisteredWorker]:
    """Return the workers whose sessions live."""
    found = registry.members(connection)
    keys = {each.key for each in _granted(connection)}
    return [each for each in found if _key(each.id) in keys]


class AdvisoryLocks:
    def __init__(self, session: Connection, member: RegisteredWorker, silent_s: float) -> None:
        self._session, self._silent_s, self._own_key = session, silent_s, _key(member.id)
        self._suspects: set[str] = set()
        self._has_complained = False
        self._reported: RegisteredWorker | None = None
        session.execute(text("SET synchronous_commit = off"))  # a report need not await a replica
        self._pid = session.scalar(select(func.pg_backend_pid()))
        session.execute(text("SELECT pg_advisory_lock(:key)"), {"key": self._own_key})
        self.report(member)

    def read_holders(self) -> LockHolders:
        # In this order: a worker locks its key before it writes its row.
        found, granted = registry.members(self._session), _granted(self._session)
        pids = {each.key: each.pid for each in granted if not each.is_shared}
        present = {pids[_key(each.id)]: each for each in found if _key(each.id) in pids}
        for each in found:
            if _key(each.id) not in pids:
                registry.deregister(self._session, each.id)
        self._end_the_silent(present, granted)
        # A frozen writer keeps its row locks, and those would hold up the volcano's other roles.
        for lock in granted:
            if lock.is_shared and lock.key & 1 and lock.key - 1 not in pids:
                self._end(lock.pid)
        assignments = {
            assignment for each in present.values() for assignment in each.offers | each.holds
        }
        holding = {
            assignment: present.get(pids.get(_key(assignment), 0)) for assignment in assignments
        }
        return LockHolders(
            {each.id: each.offers for each in present.values()},
            {assignment: each.id for assignment, each in holding.items() if each},
        )

    def take(self, assignment: Assignment) -> bool:
        key = _key(assignment)
        if not self._try_lock(key):
            return False
        for _ in range(_GATE_TRIES):
            if self._try_lock(key + 1):
                self._unlock(key + 1)
                return True
            for lock in _granted(self._session):
                if lock.key == key + 1:
                    self._end(lock.pid)
            time.sleep(_GATE_PAUSE_S)
        self._unlock(key)
        return False

    def release(self, assignment: Assignment) -> None:
        self._unlock(_key(assignment))

    def permits(self, connection: Connection, assignment: Assignment | None) -> bool:
        key = _key(assignment) if assignment else self._own_key
        values = {"gate": key + 1, "assignment": key, "own": self._own_key, "pid": self._pid}
        return bool(connection.scalar(_FENCE, values))

    def report(self, member: RegisteredWorker) -> None:
        registry.report(self._session, member, has_changed=member != self._reported)
        self._reported = member

    def _end_the_silent(self, present: dict[int, RegisteredWorker], granted: list[_Lock]) -> None:
        """One look is not enough: after a pause of the server, every worker seems silent."""
        silent = {pid: each for pid, each in present.items() if each.silent_s >= self._silent_s}
        for pid, each in silent.items():
            if each.id not in self._suspects or pid == self._pid:
                continue
            if _is_irreplaceable(each, present.values()):
                # It may only be slow, and would begin the same slow step again and again.
                gates = {lock.key + 1 for lock in granted if lock.pid == pid}
                for writer in {
                    lock.pid for lock in granted if lock.is_shared and lock.key in gates
                }:
                    self._end(writer)
            elif self._end(pid):
                _log.warning(
                    f"worker {each.name} lost its locks after {each.silent_s:.0f} s silent"
                )
        self._suspects = {each.id for each in silent.values()}

    def _end(self, pid: int) -> bool:
        try:
            return bool(self._session.scalar(select(func.pg_terminate_backend(pid))))
        except ProgrammingError:
            if not self._has_complained:
                _log.error(
                    "a frozen worker's sessions may not be ended, so it keeps its work: "
                    "give all workers one database user, or grant them pg_signal_backend"
                )
            self._has_complained = True
            return False

    def _try_lock(self, key: int) -> bool:
        return bool(self._session.scalar(text("SELECT pg_try_advisory_lock(:key)"), {"key": key}))

    def _unlock(self, key: int) -> None:
        self._session.execute(text("SELECT pg_advisory_unlock(:key)"), {"key": key})


def _is_irreplaceable(member: RegisteredWorker, present: Iterable[RegisteredWorker]) -> bool:
    """Tell whether it has assignments, and no other worker offers to do any of them."""
    own = member.offers | member.holds
    return bool(own) and not any(own & each.offers for each in present if each.id != member.id)


def _granted(connection: Connection) -> list[_Lock]:
    return [_Lock(*row) for row in connection.execute(_IN_THIS_DATABASE)]


@lru_cache(maxsize=16_384)
def _key(owner: Assignment | str) -> int:
    name = owner.lock_name if isinstance(owner, Assignment) else owner
    digest = hashlib.blake2b(name.encode(), digest_size=6).digest()
    return _PREFIX << 48 | int.from_bytes(digest) & ~1
