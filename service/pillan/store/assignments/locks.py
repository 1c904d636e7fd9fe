"""What a worker needs of its locks, whichever database keeps them."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from sqlalchemy import Connection

from pillan.model.assignment import Assignment
from pillan.model.errors import UnavailableError
from pillan.store.assignments.workers import RegisteredWorker


class LostAssignmentError(UnavailableError):
    """A write was refused, because the worker no longer holds the assignment that made it."""


class LockHolders(NamedTuple):
    """By worker id, the workers that may be given assignments; and by assignment, who holds it."""

    offers: Mapping[str, frozenset[Assignment]]
    holders: Mapping[Assignment, str]


class Locks(Protocol):
    """One worker's. Only `permits` may be called from another thread than the one that made it."""

    def read_holders(self) -> LockHolders:
        """Look at the other workers, and clear away what dead or frozen ones hold."""

    def take(self, assignment: Assignment) -> bool:
        """Lock an assignment if it is free. No write of its last holder can commit afterwards."""

    def release(self, assignment: Assignment) -> None: ...

    def permits(self, connection: Connection, assignment: Assignment | None) -> bool:
        """Tell, inside a write transaction, whether the assignment is held, or else the membership.

        If so, no other worker starts on the assignment before the transaction has ended.
        """

    def report(self, member: RegisteredWorker) -> None: ...
