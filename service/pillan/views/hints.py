"""Steering SQLite's planner, which has no statistics. PostgreSQL's needs none of this."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, func, select

from pillan.store.tables import events

_RARE = 10_000


def entered_by(query: Select[Any], bound: ColumnElement[bool]) -> Select[Any]:
    """Add `bound` as the first condition: of two on one column, SQLite seeks by the first."""
    query = query.where(bound)
    *others, last = query._where_criteria  # SQLAlchemy has no public way to put one first
    query._where_criteria = (last, *others)
    return query


def unindexed(connection: Connection, column: ColumnElement[str]) -> ColumnElement[str]:
    """Hide a column from the planner, so that a narrower condition chooses the index."""
    return column.concat("") if connection.dialect.name == "sqlite" else column


def if_rare(connection: Connection, condition: ColumnElement[bool]) -> ColumnElement[bool] | None:
    """If few events meet an indexed condition, return one that fetches just those by their ids."""
    if connection.dialect.name != "sqlite":
        return None
    ids = select(events.c.id).where(condition).correlate(None)
    count = connection.scalar(select(func.count()).select_from(ids.limit(_RARE).subquery()))
    return None if count == _RARE else events.c.id.in_(ids)
