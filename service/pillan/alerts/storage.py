"""The life of live alerts in the database. Each change and its messages commit together."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, select

from pillan.alerts.alert import NEWS, Alert, Change, Transition
from pillan.alerts.delivery import outbox
from pillan.alerts.delivery.messages import webhook_body
from pillan.alerts.delivery.outbox import Kind
from pillan.alerts.delivery.receivers import receivers_of
from pillan.alerts.facts.causes import STORAGE
from pillan.alerts.facts.notes import Acknowledged
from pillan.alerts.facts.statement import Statement
from pillan.alerts.rows import (
    alert_columns,
    alert_row,
    message_columns,
    stored_alert,
    transition_columns,
    update_columns,
)
from pillan.model.alert_level import Level
from pillan.model.errors import InputError
from pillan.model.time import DAY_NS, MINUTE_NS, SECOND_NS, to_ns
from pillan.settings.project import Volcano
from pillan.store.database import Database
from pillan.store.provenance import provenance_id
from pillan.store.tables.alerts import alert_transitions, alerts

ACKNOWLEDGED = "acknowledged"
REMIND_AFTER_NS = 30 * MINUTE_NS
IS_OPEN = ~alerts.c.historical & alerts.c.closed.is_(None)

_LATE_NS = 5 * MINUTE_NS
# Data this old is a replay, whose present is its own last minute.
_REPLAY_NS = 365 * DAY_NS


def rules_provenance_id(connection: Connection, volcano: Volcano) -> int:
    return provenance_id(connection, {"rules": volcano.settings.rules.model_dump(mode="json")})


def open_alert(connection: Connection, volcano_id: str, rule: str) -> Row[Any] | None:
    query = select(alerts).filter_by(volcano=volcano_id, rule=rule).where(IS_OPEN)
    return connection.execute(query).first()


@dataclass(frozen=True)
class AlertStore:
    """Writes in a transaction that holds the volcano's write lock."""

    connection: Connection
    volcano: Volcano
    now_ns: int
    data_ns: int | None = None
    """The last minute that the rules have judged, if they are the writer."""
    audience: Collection[str] | None = None
    """The names of the only receivers to notify, if the others are reached in another way."""

    def record(self, transition: Transition) -> int:
        """Store a transition, queue its messages, and return its alert's id."""
        if transition.change in NEWS:
            transition = transition.stating(late_s=self._late_s(transition.time_ns))
            alert_id = self._store_news(transition)
        else:
            alert_id = self._open_id(transition.rule)
            self._update(alert_id, **update_columns(transition))
        row = transition_columns(transition) | {"alert_id": alert_id, "recorded": self.now_ns}
        self.connection.execute(alert_transitions.insert(), row)
        if transition.change is not Change.UPDATED:
            outbox.withdraw_reminders(self.connection, alert_id, self.now_ns)
            self._notify(alert_id, Kind(transition.change), transition.time_ns)
        return alert_id

    def due_reminders(self) -> list[int]:
        """Return the critical alerts that are neither acknowledged nor lately notified.

        Either clock counts: a replay runs ahead of the wall's, and a dead feed stops the data's.
        """
        own = alerts.c
        # A time to come was noted before the clock was set back, and tells nothing.
        overdue: ColumnElement[bool] = own.told > self.now_ns + MINUTE_NS
        overdue |= own.told <= self.now_ns - REMIND_AFTER_NS
        if self.data_ns is not None:
            overdue |= own.told_data_time <= self._present_ns - REMIND_AFTER_NS
        query = select(own.id).where(own.volcano == self.volcano.id, IS_OPEN, overdue)
        unheeded = query.where(own.level == Level.CRITICAL, own.acknowledged.is_(None))
        # Whoever must mend the storage may be unable to acknowledge its alert.
        return list(self.connection.scalars(unheeded.where(own.rule != STORAGE)))

    def remind(self) -> None:
        for alert_id in self.due_reminders():
            told = self._told() if self.data_ns is not None else {"told": self.now_ns}
            if self.data_ns is None:
                told_ns = stored_alert(self.connection, alert_id).told_data_time
                told["told_data_time"] = told_ns + REMIND_AFTER_NS
            self._update(alert_id, reminders=alerts.c.reminders + 1, **told)
            self._notify(alert_id, Kind.REMINDER, self._present_ns)

    @property
    def _present_ns(self) -> int:
        if self.data_ns is None:
            return self.now_ns
        is_replay = self.now_ns - self.data_ns > _REPLAY_NS
        return self.data_ns if is_replay else max(self.now_ns, self.data_ns)

    def _late_s(self, time_ns: int) -> int | None:
        late_ns, usual_ns = self.now_ns - time_ns, to_ns(self.volcano.settings.seedlink.wait_s)
        is_late = self._present_ns >= self.now_ns and late_ns >= _LATE_NS + usual_ns
        return late_ns // SECOND_NS if is_late else None

    def _told(self) -> dict[str, Any]:
        return {"told": self.now_ns, "told_data_time": self._present_ns}

    def _store_news(self, transition: Transition) -> int:
        news = alert_columns(Alert.opened_by(transition)) | self._told()
        news["provenance_id"] = rules_provenance_id(self.connection, self.volcano)
        if transition.change is Change.OPENED:
            insert = alerts.insert().values(volcano=self.volcano.id, historical=False, **news)
            return int(self.connection.execute(insert.returning(alerts.c.id)).scalar_one())
        alert_id = self._open_id(transition.rule)
        former = stored_alert(self.connection, alert_id)._mapping
        firsts = ("opened", "warning_at", "critical_at")
        news |= {name: former[name] for name in firsts if former[name] is not None}
        news |= {"escalated": transition.time_ns, "reminders": 0}
        self._update(alert_id, acknowledged=None, acknowledged_by=None, **news)
        return alert_id

    def _open_id(self, rule: str) -> int:
        query = select(alerts.c.id).filter_by(volcano=self.volcano.id, rule=rule).where(IS_OPEN)
        return int(self.connection.execute(query).scalar_one())

    def _update(self, alert_id: int, **values: object) -> None:
        self.connection.execute(alerts.update().filter_by(id=alert_id).values(**values))

    def _notify(self, alert_id: int, kind: Kind, time_ns: int) -> None:
        """A receiver's first message of an alert is always `opened`, whenever it qualifies."""
        connection, row = self.connection, alert_row(stored_alert(self.connection, alert_id))
        has_waiting = outbox.addressed(connection, alert_id)
        for receiver in receivers_of(self.volcano):
            name = receiver.name
            if self.audience is not None and name not in self.audience:
                continue
            if name not in has_waiting:
                if kind is Kind.CLOSED or row["level"].rank < receiver.min_level.rank:
                    continue
            elif kind is Kind.REMINDER and has_waiting[name]:
                continue
            own_kind = kind if name in has_waiting else Kind.OPENED
            body = webhook_body(own_kind, time_ns, row)
            outbox.enqueue(connection, self.volcano.id, alert_id, name, own_kind, body, self.now_ns)


def acknowledge(database: Database, alert_id: int, author: str, now_ns: int) -> bool:
    """Stop an alert's reminders until it escalates. Returns False if someone already had."""
    with database.read() as connection:
        volcano_id = stored_alert(connection, alert_id).volcano
    with database.write(volcano_id) as connection:
        row = stored_alert(connection, alert_id)
        if row.historical:
            raise InputError(f"Alert {alert_id} is historical, so there is nothing to acknowledge.")
        if row.acknowledged is not None:
            return False
        own = alerts.update().filter_by(id=alert_id)
        connection.execute(own.values(acknowledged=now_ns, acknowledged_by=author))
        entry = {"alert_id": alert_id, "change": ACKNOWLEDGED, "level": row.level, "author": author}
        entry |= {"time": now_ns, "recorded": now_ns}
        entry |= message_columns(Statement(Acknowledged(author)))
        connection.execute(alert_transitions.insert(), entry)
        outbox.withdraw_reminders(connection, alert_id, now_ns)
    return True
