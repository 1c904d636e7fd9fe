"""The row that a user names by its id."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Select, Table, select

from pillan.model.errors import NotFoundError
from pillan.store.columns import MAX_ID
from pillan.store.tables import events, families
from pillan.store.tables.review import edits

_NAMES = {events: "event", families: "family", edits: "edit"}


def row_by_id(
    connection: Connection, query: Select[Any], key: ColumnElement[int], row_id: int, name: str
) -> Row[Any]:
    """Return the row of `query` whose `key` is `row_id`, or say that there is no such `name`."""
    row = connection.execute(query.where(key == row_id)).first() if 0 < row_id <= MAX_ID else None
    if row is None:
        raise NotFoundError(f"There is no {name} {row_id}.")
    return row


def current_row(connection: Connection, table: Table, row_id: int) -> Row[Any]:
    """Return an event, a family or an edit. A merged one's id gives its successor."""
    query = select(*(each for each in table.c if each.name not in ("stack", "reference")))
    row = row_by_id(connection, query, table.c.id, row_id, _NAMES[table])
    successor_id = getattr(row, "merged_into", None)
    return row if successor_id is None else current_row(connection, table, successor_id)


def current_family_id(connection: Connection, family_id: int) -> int:
    return int(current_row(connection, families, family_id).id)
