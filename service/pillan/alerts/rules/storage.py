"""The alert on an archive or a database that cannot be written.

It is told from memory, and stored once the database takes it. Every volcano gets the alert, and a
receiver hears of it only for the first of its volcanoes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from sqlalchemy import Connection

from pillan.alerts.alert import Change, Transition, alerts_from
from pillan.alerts.delivery.direct import DirectMessage
from pillan.alerts.delivery.messages import webhook_body
from pillan.alerts.delivery.outbox import Delivery, Kind
from pillan.alerts.delivery.receivers import Receiver
from pillan.alerts.facts.causes import STORAGE, StorageOutage
from pillan.alerts.rows import read_causes, unstored_row
from pillan.alerts.storage import AlertStore, open_alert
from pillan.model.time import SECOND_NS
from pillan.settings.project import Volcano
from pillan.store.database import Database
from pillan.store.tables.alerts import outbox


@dataclass
class Outage:
    """One thread may add to it while another stores it."""

    transitions: list[Transition]
    messages: list[DirectMessage] = field(default_factory=list)
    """Those that are not yet on record."""
    _stored: dict[str, int] = field(default_factory=dict)
    """By volcano, how many of the transitions are."""
    _alert_ids: dict[str, int] = field(default_factory=dict)

    @classmethod
    def left_open(cls, connection: Connection, volcano: Volcano) -> "Outage | None":
        """Return the outage that is open in the database."""
        if (row := open_alert(connection, volcano.id, STORAGE)) is None:
            return None
        return cls([Transition.of_cause(Change.OPENED, row.opened, read_causes(row.causes)[0])])

    @property
    def cause(self) -> StorageOutage:
        causes = (each.cause for each in reversed(self.transitions))
        return next(each for each in causes if isinstance(each, StorageOutage))

    def message_for(self, receiver: Receiver, now_ns: int) -> DirectMessage:
        """Return the last transition as a message, which then awaits its place on record."""
        (alert,), last = alerts_from(self.transitions), self.transitions[-1]
        volcano_id, kind = receiver.volcanoes[0].id, Kind(last.change)
        # Only the database can give an id. This one ties an outage's messages together.
        row = unstored_row(alert, volcano_id, -(alert.opened_ns // SECOND_NS))
        body = webhook_body(kind, last.time_ns, row)
        self.messages.append(DirectMessage(receiver.name, volcano_id, kind, body, now_ns))
        return self.messages[-1]

    def store(self, database: Database, volcanoes: Sequence[Volcano], now_ns: int) -> bool:
        """Store what is new, and return whether that was the last of it."""
        transitions = list(self.transitions)
        for volcano in volcanoes:
            if new := transitions[self._stored.get(volcano.id, 0) :]:
                with database.write(volcano.id) as connection:
                    ids = [each for t in new if (each := _record(connection, volcano, t))]
                self._stored[volcano.id] = len(transitions)
                if ids:
                    self._alert_ids[volcano.id] = ids[-1]
        for message in [each for each in self.messages if each.state is not Delivery.PENDING]:
            if alert_id := self._alert_ids.get(message.volcano_id):
                with database.write() as connection:
                    _record_message(connection, alert_id, message, now_ns)
            self.messages.remove(message)
        return transitions[-1].change is Change.CLOSED and not self.messages


def _record(connection: Connection, volcano: Volcano, transition: Transition) -> int | None:
    """Another machine may have seen the same outage, and have opened or closed its alert."""
    row = open_alert(connection, volcano.id, STORAGE)
    if row and transition.change is Change.OPENED:
        return int(row.id)
    if row is None and transition.change is Change.CLOSED:
        return None
    transition = transition if row else replace(transition, change=Change.OPENED)
    return AlertStore(connection, volcano, transition.time_ns, audience=()).record(transition)


def _record_message(
    connection: Connection, alert_id: int, message: DirectMessage, now_ns: int
) -> None:
    """Put on record a message that was sent without the outbox."""
    row = {name: getattr(message, name) for name in ("receiver", "message_id", "kind", "body")}
    row |= {"state": message.state, "attempts": message.attempts, "answer": message.answer}
    row |= {"volcano": message.volcano_id, "alert_id": alert_id, "queued": message.queued_ns}
    connection.execute(outbox.insert(), row | {"due": now_ns, "finished": now_ns})
