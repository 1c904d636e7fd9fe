"""Alerts as they stood at an earlier time, from their transitions."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, and_, select

from pillan.alerts.alert import NEWS, Change
from pillan.alerts.facts.causes import Cause
from pillan.alerts.queries import LISTED_ALERTS, ListedAlert, listed_alert
from pillan.alerts.rows import read_causes, read_statement, row_of_columns
from pillan.alerts.storage import ACKNOWLEDGED, IS_OPEN
from pillan.model.spans import Span
from pillan.store import tables
from pillan.store.tables.alerts import alert_transitions, alerts

_own, _told, _data_time = alerts.c, alert_transitions.c, tables.volcanoes.c.processed_until
# A catalogue may run on for years past the waveforms, and its alerts with it.
_STANDS_IN_STORED_DATA = (_data_time.is_(None) | (_own.opened <= _data_time)) & (
    _own.closed.is_(None) | (_own.historical & (_own.closed > _data_time))
)
_STANDING = (
    LISTED_ALERTS.add_columns(_data_time.label("data_time"))
    .join(tables.volcanoes, tables.volcanoes.c.id == _own.volcano)
    .where(IS_OPEN | _STANDS_IN_STORED_DATA)
    .order_by(_own.opened)
)


def standing_alerts(connection: Connection, volcano_ids: list[str]) -> list[ListedAlert]:
    """Return the open alerts, and historical ones as they stood at the data time."""
    return [
        _as_it_stood(connection, row, row.data_time)
        if row.historical and row.data_time
        else listed_alert(row)
        for row in connection.execute(_STANDING.where(_own.volcano.in_(volcano_ids))).all()
    ]


def alerts_in(connection: Connection, volcano_id: str, span: Span) -> list[ListedAlert]:
    """Return those that were open at some time in the span, each as it stood at its end."""
    query = LISTED_ALERTS.where(_overlaps(volcano_id, span)).order_by(_own.opened)
    return [_as_it_stood(connection, row, span.end_ns) for row in connection.execute(query).all()]


def causes_in(connection: Connection, volcano_id: str, span: Span) -> list[Cause]:
    """Return the causes that stood at some time in the span."""
    query = select(_told.alert_id, _told.time, _told.causes).join(alerts).order_by(_told.id)
    query = query.where(_overlaps(volcano_id, span), _told.time <= span.end_ns)
    # A closing lists all that ever stood.
    query = query.where(_told.causes.is_not(None), _told.change != Change.CLOSED)
    by_alert: dict[int, list[Any]] = {}
    for alert_id, time_ns, causes in connection.execute(query):
        former = by_alert.get(alert_id, []) if time_ns > span.start_ns else []
        by_alert[alert_id] = former + causes
    return [cause for each in by_alert.values() for cause in read_causes(each)]


def _overlaps(volcano_id: str, span: Span) -> ColumnElement[bool]:
    """A change at a whole minute is about the time before it, so the end counts."""
    is_not_over = _own.closed.is_(None) | (_own.closed > span.start_ns)
    return and_(_own.volcano == volcano_id, _own.opened <= span.end_ns, is_not_over)


def _as_it_stood(connection: Connection, row: Row[Any], time_ns: int) -> ListedAlert:
    query = select(alert_transitions).filter_by(alert_id=row.id).order_by(_told.id)
    life = connection.execute(query.where(_told.change != ACKNOWLEDGED)).all()
    if all(each.time <= time_ns for each in life) and (row.closed or time_ns) <= time_ns:
        return listed_alert(row)
    columns = row._asdict() | {"closed": None}
    for name in ("warning_at", "critical_at"):
        if (reached_ns := columns[name]) is not None and reached_ns > time_ns:
            columns[name] = None
    for each in life:
        if each.time <= time_ns:
            columns |= _changed_by(each)
    return {**listed_alert(row), **row_of_columns(columns)}


def _changed_by(told: Row[Any]) -> Mapping[str, Any]:
    changed = {"causes": told.causes} if told.causes else {}
    if told.change in NEWS:
        names = ("level", "observed", "expected", "message", "message_facts")
        changed |= {name: told._mapping[name] for name in names}
        changed["escalated"] = told.time if told.change == Change.ESCALATED else None
        return changed | {"note": None, "note_facts": None} | _flags(told.message_facts)
    if told.message_facts is None or read_statement(told.message_facts).cause is None:
        changed |= {"note": told.message, "note_facts": told.message_facts}
    return changed


def _flags(facts: object) -> dict[str, Any]:
    if facts is None:
        return {}
    said = read_statement(facts)
    return {"late_s": said.late_s, "provisional": bool(said.cause and said.cause.provisional)}
