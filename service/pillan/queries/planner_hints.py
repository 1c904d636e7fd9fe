"""Steering SQLite's planner, which has no statistics. PostgreSQL's needs none of this."""

from operator import ge, gt, le, lt
from typing import Any

from sqlalchemy import (
    BinaryExpression,
    Boolean,
    ColumnElement,
    Connection,
    Select,
    false,
    func,
    select,
)

from pillan.store.tables import events

_RARE = 10_000
_LOWER, _UPPER = (ge, gt), (le, lt)


def entered_by(query: Select[Any], bound: ColumnElement[bool]) -> Select[Any]:
    """Add `bound`, and hide the like ones on its column: of two, SQLite may seek by either."""
    assert isinstance(bound, BinaryExpression)
    side = _LOWER if bound.operator in _LOWER else _UPPER

    def is_rival(each: ColumnElement[Any]) -> bool:
        is_like = isinstance(each, BinaryExpression) and each.operator in side
        return is_like and each.left.compare(bound.left)

    query = query.where(bound)
    *others, last = query._where_criteria  # SQLAlchemy has no public way to change them
    query._where_criteria = (last, *(unsought(e) if is_rival(e) else e for e in others))
    return query


def unsought(condition: ColumnElement[bool]) -> ColumnElement[bool]:
    """Keep a condition as a filter that no index is entered by."""
    return func.coalesce(condition, false(), type_=Boolean)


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
