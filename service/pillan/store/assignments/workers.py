"""Each worker's heartbeat row in the `workers` table."""

import time
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, literal, select, type_coerce

from pillan.model.assignment import Assignment
from pillan.model.time import SECOND_NS
from pillan.store.columns import Time
from pillan.store.database import upsert
from pillan.store.tables.workers import workers


class RegisteredWorker(NamedTuple):
    id: str
    host: str
    pid: int
    version: str
    roles: tuple[str, ...]
    settings: str
    started_ns: int
    offers: frozenset[Assignment] = frozenset()
    holds: frozenset[Assignment] = frozenset()
    silent_s: float = 0.0
    """Since its last report."""

    @property
    def name(self) -> str:
        return f"{self.host}:{self.pid}"


def report(connection: Connection, member: RegisteredWorker, *, has_changed: bool) -> None:
    """Record that `member` is alive. Its row is written whole only if that is needed."""
    seen = _now(connection)
    own = workers.update().filter_by(id=member.id)
    if not has_changed and connection.execute(own.values(seen=seen)).rowcount:
        return
    row = {key: getattr(member, key) for key in ("host", "pid", "version", "roles", "settings")}
    row |= {"offers": sorted(member.offers), "holds": sorted(member.holds)}
    row |= {"started": member.started_ns, "seen": seen}
    insert = upsert(connection, workers).values(id=member.id, **row)
    connection.execute(insert.on_conflict_do_update(index_elements=["id"], set_=row))


def members(connection: Connection) -> list[RegisteredWorker]:
    """Return the workers that have a row, the oldest first."""
    query = select(workers, _now(connection).label("now")).order_by(workers.c.started, workers.c.id)
    return [
        RegisteredWorker(
            *(row.id, row.host, row.pid, row.version, tuple(row.roles), row.settings, row.started),
            offers=_assignments(row.offers),
            holds=_assignments(row.holds),
            # A report from the future was made before the clock was set back, and not since.
            silent_s=abs(row.now - row.seen) / SECOND_NS,
        )
        for row in connection.execute(query)
    ]


def deregister(connection: Connection, worker_id: str) -> None:
    connection.execute(workers.delete().filter_by(id=worker_id))


def _assignments(stored: list[Any]) -> frozenset[Assignment]:
    return frozenset(
        Assignment(kind, subject, *map(tuple, rest)) for kind, subject, *rest in stored
    )


def _now(connection: Connection) -> Any:
    if connection.dialect.name == "sqlite":
        return literal(time.time_ns(), Time)
    return type_coerce(func.clock_timestamp(), Time)
