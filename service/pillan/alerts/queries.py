"""The `alerts` listing, and one alert with its transitions and messages."""

from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, case, func, select
from typing_extensions import TypedDict

from pillan.alerts.delivery.outbox import Delivery, Kind
from pillan.alerts.rows import (
    AlertCauses,
    AlertFacts,
    AlertWords,
    ListedCauses,
    alert_row,
    listed_causes,
    read_causes,
    stored_alert,
    translated,
)
from pillan.alerts.storage import IS_OPEN
from pillan.model.alert_level import Level
from pillan.model.phrasebook import Language
from pillan.model.time import format_time
from pillan.queries.paging import Page, Window, query_page
from pillan.queries.selection import Selection, time_or_null
from pillan.store.tables.alerts import alert_transitions, alerts, outbox


class _Sent(TypedDict):
    delivery: Delivery | None
    """The worst state among its messages, or None if it has none."""


class ListedAlert(AlertFacts, _Sent, AlertWords, AlertCauses):
    """The long columns come last, for the sake of tables."""


class TransitionRow(TypedDict):
    time: str
    change: str
    level: Level
    observed: float | None
    expected: float | None
    author: str | None
    recorded: str
    message: str
    causes: ListedCauses | None
    """All that the alert held from then on, or None if they had not changed."""
    translations: dict[Language, str | None]


class DeliveryRow(TypedDict):
    receiver: str
    kind: Kind
    state: Delivery
    attempts: int
    queued: str
    finished: str | None
    next_attempt: str | None
    webhook_id: str
    answer: str | None


class AlertDetail(ListedAlert):
    transitions: list[TransitionRow]
    deliveries: list[DeliveryRow]


class AlertFilter(NamedTuple):
    is_open: bool | None = None
    """An open alert is a live one that has not closed."""
    historical: bool | None = None
    min_level: Level = Level.ADVISORY
    rule: str | None = None


_BEST_FIRST = (Delivery.DELIVERED, Delivery.PENDING, Delivery.FAILED)
_BADNESS = case({each.value: rank for rank, each in enumerate(_BEST_FIRST)}, value=outbox.c.state)
_WORST = select(func.max(_BADNESS)).where(outbox.c.alert_id == alerts.c.id).scalar_subquery()
LISTED_ALERTS = select(alerts, _WORST.label("worst"))


def alert_page(
    connection: Connection, selection: Selection, wanted: AlertFilter, window: Window
) -> Page[ListedAlert]:
    """Return the alerts that were open at some time in the selection, as they opened."""
    own = alerts.c
    query = LISTED_ALERTS.where(
        own.volcano.in_(selection.volcano_ids),
        own.opened < selection.span.end_ns,
        own.closed.is_(None) | (own.closed > selection.span.start_ns),
        own.level.in_([each for each in Level if each.rank >= wanted.min_level.rank]),
    )
    if wanted.is_open is not None:
        query = query.where(IS_OPEN if wanted.is_open else ~IS_OPEN)
    if wanted.historical is not None:
        query = query.where(own.historical == wanted.historical)
    if wanted.rule is not None:
        query = query.where(own.rule == "".join(filter(str.isprintable, wanted.rule.lower())))
    return query_page(connection, query, (own.opened, own.id), window, listed_alert)


def alert_detail(connection: Connection, alert_id: int) -> AlertDetail:
    stored_alert(connection, alert_id)
    transitions, deliveries = (
        connection.execute(select(table).filter_by(alert_id=alert_id).order_by(table.c.id)).all()
        for table in (alert_transitions, outbox)
    )
    return {
        **listed_alert(connection.execute(LISTED_ALERTS.where(alerts.c.id == alert_id)).one()),
        "transitions": [_transition(row) for row in transitions],
        "deliveries": [_delivery(row) for row in deliveries],
    }


def listed_alert(row: Row[Any]) -> ListedAlert:
    return {**alert_row(row), "delivery": None if row.worst is None else _BEST_FIRST[row.worst]}


def _transition(row: Row[Any]) -> TransitionRow:
    return {
        "time": format_time(row.time),
        "change": row.change,
        "level": Level(row.level),
        "observed": row.observed,
        "expected": row.expected,
        "author": row.author,
        "recorded": format_time(row.recorded),
        "message": row.message,
        "causes": row.causes and listed_causes(read_causes(row.causes)),
        "translations": translated(row.message_facts),
    }


def _delivery(row: Row[Any]) -> DeliveryRow:
    is_retried = row.state == Delivery.PENDING and row.attempts > 0
    return {
        "receiver": row.receiver,
        "kind": Kind(row.kind),
        "state": Delivery(row.state),
        "attempts": row.attempts,
        "queued": format_time(row.queued),
        "finished": time_or_null(row.finished),
        "next_attempt": format_time(row.due) if is_retried else None,
        "webhook_id": row.message_id,
        "answer": row.answer,
    }
