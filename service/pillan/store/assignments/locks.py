"""What a worker needs of its locks, whichever database keeps them."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from sqlalchemy import Connection

from pillan.model.assignment import Duty
from pillan.model.errors import UnavailableError
from pillan.store.assignments.workers import Member


class LostDutyError(UnavailableError):
    """A write was refused, because the worker no longer holds the duty that made it."""


class Survey(NamedTuple):
    """By worker id, the workers that may be given duties; and by duty, who holds it."""

    offers: Mapping[str, frozenset[Duty]]
    holders: Mapping[Duty, str]


class Locks(Protocol):
    """One worker's. Only `permits` may be called from another thread than the one that made it."""

    def survey(self) -> Survey:
        """Look at the other workers, and clear away what dead or frozen ones hold."""

    def take(self, duty: Duty) -> bool:
        """Lock a duty if it is free. No write of its last holder can commit afterwards."""

    def release(self, duty: Duty) -> None: ...

    def permits(self, connection: Connection, duty: Duty | None) -> bool:
        """Tell, inside a write transaction, whether the duty is held, or else the membership.

        If so, no other worker starts on the duty before the transaction has ended.
        """

    def report(self, member: Member) -> None: ...
