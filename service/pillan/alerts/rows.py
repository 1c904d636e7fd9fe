"""A stored alert as users read it, in listings and in a webhook's body alike."""

from typing import Any

from sqlalchemy import Connection, Row, select
from typing_extensions import TypedDict

from pillan.model.alert import Level, Transition
from pillan.model.errors import NotFoundError
from pillan.model.time import format_time
from pillan.store.alert_tables import alerts
from pillan.store.columns import MAX_ID, as_stored


class AlertFacts(TypedDict):
    id: int
    volcano: str
    rule: str
    level: Level
    opened: str
    escalated: str | None
    closed: str | None
    observed: float
    expected: float | None
    provisional: bool
    historical: bool
    acknowledged: str | None
    acknowledged_by: str | None
    reminders: int
    late_s: int | None


class AlertWords(TypedDict):
    message: str
    note: str | None


class AlertRow(AlertFacts, AlertWords):
    pass


def stored_alert(connection: Connection, alert_id: int) -> Row[Any]:
    query = select(alerts).filter_by(id=alert_id)
    row = connection.execute(query).first() if 0 < alert_id <= MAX_ID else None
    if row is None:
        raise NotFoundError(f"There is no alert {alert_id}.")
    return row


def alert_row(row: Row[Any]) -> AlertRow:
    return {
        "id": row.id,
        "volcano": row.volcano,
        "rule": row.rule,
        "level": Level(row.level),
        "opened": format_time(row.opened),
        "escalated": _time(row.escalated),
        "closed": _time(row.closed),
        "observed": row.observed,
        "expected": row.expected,
        "provisional": row.provisional,
        "historical": row.historical,
        "acknowledged": _time(row.acknowledged),
        "acknowledged_by": row.acknowledged_by,
        "reminders": row.reminders,
        "late_s": row.late_s,
        "message": row.message,
        "note": row.note,
    }


def finding_columns(transition: Transition) -> dict[str, Any]:
    """Return the columns that an alert and its transitions both have."""
    names = ("level", "observed", "expected", "message")
    return {name: getattr(transition, name) for name in names}


def transition_columns(transition: Transition) -> dict[str, Any]:
    own = {"change": transition.change, "time": as_stored(transition.time_ns)}
    return own | finding_columns(transition)


def _time(time_ns: int | None) -> str | None:
    return None if time_ns is None else format_time(time_ns)
