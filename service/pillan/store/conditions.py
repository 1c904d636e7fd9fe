"""Conditions that many queries share."""

from collections.abc import Iterable, Iterator

from sqlalchemy import ColumnElement, Table, and_

from pillan.model.classes import LOCAL_CLASSES
from pillan.model.spans import Span
from pillan.store.tables import events

IS_COUNTABLE = ~events.c.withdrawn & ~events.c.single_station
"""The events that counts, rates and alerts are made of. `Event.is_countable` says the same."""
IS_LOCAL = events.c.event_class.in_(sorted(LOCAL_CLASSES))
_IDS_PER_QUERY = 10_000


def within(time: ColumnElement[int], span: Span) -> tuple[ColumnElement[bool], ColumnElement[bool]]:
    """The bounds stay apart, so that paging can choose the one to enter an index by."""
    return time >= span.start_ns, time < span.end_ns


def overlapping(table: Table, volcano_id: str, span: Span) -> ColumnElement[bool]:
    """The volcano's rows whose time from `start_time` to `end_time` reaches into `span`."""
    reaches = table.c.end_time > span.start_ns, table.c.start_time < span.end_ns
    return and_(table.c.volcano == volcano_id, *reaches)


def during(table: Table, volcano_id: str, span: Span) -> ColumnElement[bool]:
    """The volcano's rows whose `time` is in `span`."""
    return and_(table.c.volcano == volcano_id, *within(table.c.time, span))


def among(column: ColumnElement[int], ids: Iterable[int]) -> Iterator[ColumnElement[bool]]:
    """Yield conditions that together choose `ids`, each within the databases' limits."""
    ordered = sorted(ids)
    for first in range(0, len(ordered), _IDS_PER_QUERY):
        yield column.in_(ordered[first : first + _IDS_PER_QUERY])
