"""Messages that wait for their receivers. Every time here is the wall clock's."""

import secrets
from collections.abc import Collection
from enum import StrEnum
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, exists, or_, select

from pillan.model.alert_level import Level
from pillan.model.time import DAY_NS, MINUTE_NS
from pillan.store.database import upsert
from pillan.store.tables.alerts import alerts, gone_receivers, outbox

GIVE_UP_NS = 3 * DAY_NS


class Kind(StrEnum):
    OPENED = "opened"
    ESCALATED = "escalated"
    REMINDER = "reminder"
    CLOSED = "closed"


class Delivery(StrEnum):
    PENDING = "pending"
    DELIVERED = "delivered"
    FAILED = "failed"
    WITHDRAWN = "withdrawn"
    """A reminder that was no longer needed when its turn came."""


class OutboxMessage(NamedTuple):
    id: int
    message_id: str
    volcano_id: str
    alert_id: int
    kind: str
    body: str
    attempts: int
    queued_ns: int
    due_ns: int


_OWN = outbox.c
_PENDING = _OWN.state == Delivery.PENDING
_LETTERS = select(
    *_OWN["id", "message_id", "volcano", "alert_id", "kind", "body", "attempts", "queued", "due"]
).order_by(_OWN.id)
_IS_URGENT = (
    exists()
    .where(alerts.c.id == _OWN.alert_id, alerts.c.closed.is_(None))
    .where(alerts.c.level != Level.ADVISORY)
    .correlate(outbox)
)
"""Its alert is an open warning or worse, and so is never given up."""
_LATER = outbox.alias("later")
_IS_LATEST = ~exists().where(
    _LATER.c.alert_id == _OWN.alert_id,
    _LATER.c.receiver == _OWN.receiver,
    _LATER.c.id > _OWN.id,
    _LATER.c.state != Delivery.WITHDRAWN,
)
_IS_UNDELIVERED = (_OWN.state == Delivery.FAILED) & _IS_URGENT & _IS_LATEST
"""It has failed, and no later message to its receiver supersedes it."""


def new_message_id() -> str:
    return f"msg_{secrets.token_hex(16)}"


def enqueue(
    connection: Connection,
    volcano_id: str,
    alert_id: int,
    receiver: str,
    kind: Kind,
    body: str,
    now_ns: int,
) -> None:
    row = {"volcano": volcano_id, "alert_id": alert_id, "receiver": receiver, "kind": kind}
    row |= {"message_id": new_message_id(), "body": body, "state": Delivery.PENDING}
    connection.execute(outbox.insert(), row | {"queued": now_ns, "due": now_ns})


def addressed(connection: Connection, alert_id: int) -> dict[str, bool]:
    """Return the receivers of an alert so far, and for each whether a message still waits."""
    rows = connection.execute(select(_OWN.receiver, _OWN.state).filter_by(alert_id=alert_id)).all()
    waited_on = {name for name, state in rows if state == Delivery.PENDING}
    return {name: name in waited_on for name, _ in rows}


def withdraw_reminders(connection: Connection, alert_id: int, now_ns: int) -> None:
    waiting = outbox.update().where(_OWN.alert_id == alert_id, _OWN.kind == Kind.REMINDER, _PENDING)
    connection.execute(waiting.values(state=Delivery.WITHDRAWN, finished=now_ns))


def waiting(
    connection: Connection, receiver: str, volcano_ids: Collection[str], limit: int
) -> list[OutboxMessage]:
    """Return a receiver's oldest messages."""
    query = _LETTERS.where(_PENDING, _OWN.receiver == receiver, _OWN.volcano.in_(volcano_ids))
    return [OutboxMessage(*row) for row in connection.execute(query.limit(limit))]


def claim(connection: Connection, message: OutboxMessage, until_ns: int) -> bool:
    """Hold a message until `until_ns`. Of several senders that read it, one succeeds."""
    as_read = outbox.update().where(_OWN.id == message.id, _OWN.due == message.due_ns, _PENDING)
    return bool(connection.execute(as_read.values(due=until_ns)).rowcount)


def postpone(connection: Connection, message: OutboxMessage, until_ns: int) -> None:
    connection.execute(outbox.update().filter_by(id=message.id).values(due=until_ns))


def note_attempt(connection: Connection, message: OutboxMessage, answer: str) -> None:
    own = outbox.update().filter_by(id=message.id)
    connection.execute(own.values(attempts=_OWN.attempts + 1, answer=answer))


def finish(connection: Connection, message: OutboxMessage, state: Delivery, now_ns: int) -> None:
    connection.execute(
        outbox.update().filter_by(id=message.id).values(state=state, finished=now_ns)
    )


def has_urgent(connection: Connection, receiver: str, volcano_ids: Collection[str]) -> bool:
    """Tell whether a message of an open warning or critical alert waits for the receiver."""
    own = select(_OWN.id).where(_OWN.receiver == receiver, _OWN.volcano.in_(volcano_ids))
    return connection.scalar(own.where(_PENDING, _IS_URGENT).limit(1)) is not None


def overdue(connection: Connection, volcano_id: str, before_ns: int) -> dict[str, bool]:
    """Return the receivers that still lack a message queued before then, and if one is urgent."""
    query = select(_OWN.receiver, _IS_URGENT).where(
        _OWN.volcano == volcano_id, _OWN.queued < before_ns, or_(_PENDING, _IS_UNDELIVERED)
    )
    rows = connection.execute(query.distinct()).all()
    return {name: False for name, _ in rows} | {name: True for name, urgent in rows if urgent}


def give_up(connection: Connection, volcano_id: str, now_ns: int) -> list[str]:
    """Fail the messages that have waited too long, and return their receivers."""
    stale = outbox.update().where(_OWN.volcano == volcano_id, _is_stale(now_ns))
    failed = stale.values(state=Delivery.FAILED, finished=now_ns)
    return list(connection.scalars(failed.returning(_OWN.receiver)))


def queue_again(connection: Connection, volcano_id: str, now_ns: int) -> None:
    """Requeue the failed messages that are still needed, once their pause is over."""
    owed = outbox.update().where(_OWN.volcano == volcano_id, _is_retry_due(now_ns))
    connection.execute(owed.values(state=Delivery.PENDING, finished=None))


def needs_upkeep(connection: Connection, volcano_id: str, now_ns: int) -> bool:
    """Tell whether `give_up` or `queue_again` would change anything."""
    query = select(_OWN.id).where(
        _OWN.volcano == volcano_id, or_(_is_stale(now_ns), _is_retry_due(now_ns))
    )
    return connection.scalar(query.limit(1)) is not None


def _is_retry_due(now_ns: int) -> ColumnElement[bool]:
    """A failure that is yet to come was noted before the clock was set back."""
    return _IS_UNDELIVERED & ((_OWN.due <= now_ns) | (_OWN.finished > now_ns + MINUTE_NS))


def _is_stale(now_ns: int) -> ColumnElement[bool]:
    return _PENDING & (_OWN.queued < now_ns - GIVE_UP_NS) & ~_IS_URGENT


def gone_since_ns(connection: Connection, digest: str) -> int | None:
    time_ns: int | None = connection.scalar(select(gone_receivers.c.since).filter_by(digest=digest))
    return time_ns


def mark_gone(connection: Connection, digest: str, now_ns: int) -> None:
    statement = upsert(connection, gone_receivers).values(digest=digest, since=now_ns)
    connection.execute(statement.on_conflict_do_nothing())


def mark_back(connection: Connection, digest: str) -> None:
    connection.execute(gone_receivers.delete().filter_by(digest=digest))
