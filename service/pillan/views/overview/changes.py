"""What has changed at a volcano between two of its revisions, for the stream."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, Select, Table, func, select
from typing_extensions import TypedDict

from pillan.alerts.queries import LISTED_ALERTS, listed_alert
from pillan.queries.selection import time_or_null
from pillan.store.tables import events, families, volcanoes
from pillan.store.tables.alerts import alerts
from pillan.store.tables.history import history_revisions
from pillan.store.tables.review import edits
from pillan.views.events.edits import edit_row
from pillan.views.events.queries import LISTED_EVENTS, EventRow, event_row
from pillan.views.families.queries import LISTED_FAMILIES, FamilyRow, listed_family

MAX_CHANGES = 1000
"""Of one kind at once. Past it, as after an import, reading the listings again is quicker."""


class ChangedEvent(EventRow):
    withdrawn: bool
    merged_into: int | None


class ChangedFamily(FamilyRow):
    merged_into: int | None


class DataTime(TypedDict):
    volcano: str
    data_time: str | None


class OfVolcano(TypedDict):
    volcano: str


class ChangePosition(NamedTuple):
    """How far a volcano's writes have come."""

    revision: int
    history_revision: int
    data_ns: int | None


Message = tuple[str, Any]
"""Its kind and its data."""


def read_positions(connection: Connection, volcano_ids: Iterable[str]) -> dict[str, ChangePosition]:
    own, past = volcanoes.c, func.coalesce(history_revisions.c.revision, 0)
    query = select(own.id, own.revision, past, own.processed_until)
    query = query.outerjoin_from(volcanoes, history_revisions).where(own.id.in_(list(volcano_ids)))
    return {key: ChangePosition(*rest) for key, *rest in connection.execute(query)}


def data_time(volcano_id: str, position: ChangePosition) -> Message:
    return "data_time", DataTime(volcano=volcano_id, data_time=time_or_null(position.data_ns))


def changes(connection: Connection, volcano_id: str, after: int, until: int) -> list[Message]:
    """Return each row that was last written in those revisions, as it is now, or else a `reset`."""
    reset: list[Message] = [("reset", OfVolcano(volcano=volcano_id))]
    if after > until:  # the database is another, or was restored
        return reset
    found: list[Message] = []
    for kind, table, query, make_row in _KINDS if after < until else ():
        own = table.c
        query = query.where(own.volcano == volcano_id, own.changed > after, own.changed <= until)
        rows = connection.execute(query.order_by(own.changed, own.id).limit(MAX_CHANGES + 1)).all()
        if len(rows) > MAX_CHANGES:
            return reset
        found += [(kind, make_row(row)) for row in rows]
    return found


def _event(row: Row[Any]) -> ChangedEvent:
    return {**event_row(row), "withdrawn": row.withdrawn, "merged_into": row.merged_into}


def _family(row: Row[Any]) -> ChangedFamily:
    return {**listed_family(row), "merged_into": row.merged_into}


_KINDS: list[tuple[str, Table, Select[Any], Callable[[Row[Any]], object]]] = [
    ("family", families, LISTED_FAMILIES, _family),
    ("event", events, LISTED_EVENTS, _event),
    ("alert", alerts, LISTED_ALERTS, listed_alert),
    ("edit", edits, select(edits), edit_row),
]
