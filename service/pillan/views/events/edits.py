"""The `edits` and `notes` listings."""

from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Row, select
from typing_extensions import TypedDict

from pillan.model.time import MINUTE_NS, TimeText, format_time
from pillan.queries.paging import Page, Window, query_page
from pillan.queries.selection import Selection, time_or_null
from pillan.store.lookup import current_row
from pillan.store.review.journal import Action
from pillan.store.tables import events, families
from pillan.store.tables.review import edit_parts, edits


class EditRow(TypedDict):
    id: int
    volcano: str
    time: TimeText
    author: str
    action: Action
    event: int | None
    family: int | None
    former: dict[str, Any]
    new: dict[str, Any]
    events: int
    note: str | None
    undone: TimeText | None
    undone_by: str | None


class EditFilter(NamedTuple):
    event_id: int | None = None
    """Also the edits of its family that changed it."""
    family_id: int | None = None
    author: str | None = None
    action: Action | None = None
    undone: bool | None = None
    with_note: bool = False


def edit_page(
    connection: Connection, selection: Selection, wanted: EditFilter, window: Window
) -> Page[EditRow]:
    """Return the edits made within the span, in the order in which they were made."""
    own = edits.c
    query = select(edits).where(*selection.conditions(edits))
    if wanted.event_id is not None:
        event = current_row(connection, events, wanted.event_id)
        absorbed = select(events.c.id).where(
            events.c.volcano == event.volcano,
            events.c.time.between(event.time - MINUTE_NS, event.time + MINUTE_NS),
            events.c.merged_into == event.id,
        )
        query = query.where(_concerns("event_id", [event.id, *connection.scalars(absorbed)]))
    if wanted.family_id is not None:
        family_id = current_row(connection, families, wanted.family_id).id
        merged = connection.scalars(select(families.c.id).filter_by(merged_into=family_id))
        query = query.where(_concerns("family_id", [family_id, *merged]))
    if wanted.author is not None:
        query = query.where(own.author == "".join(filter(str.isprintable, wanted.author)))
    if wanted.action is not None:
        query = query.where(own.action == wanted.action.value)
    if wanted.undone is not None:
        query = query.where(own.undone.is_not(None) if wanted.undone else own.undone.is_(None))
    if wanted.with_note:
        query = query.where(own.note.is_not(None))
    return query_page(connection, query, (own.time, own.id), window, edit_row)


def edit_detail(connection: Connection, edit_id: int) -> EditRow:
    return edit_row(current_row(connection, edits, edit_id))


def edit_row(row: Row[Any]) -> EditRow:
    return {
        "id": row.id,
        "volcano": row.volcano,
        "time": format_time(row.time),
        "author": row.author,
        "action": Action(row.action),
        "event": row.event_id,
        "family": row.family_id,
        "former": row.former,
        "new": row.new,
        "events": row.events,
        "note": row.note,
        "undone": time_or_null(row.undone),
        "undone_by": row.undone_by,
    }


def _concerns(key: str, ids: list[int]) -> ColumnElement[bool]:
    named = select(edits.c.id).where(edits.c[key].in_(ids)).correlate(None)
    touched = select(edit_parts.c.edit_id).where(edit_parts.c[key].in_(ids))
    return edits.c.id.in_(named.union(touched))
