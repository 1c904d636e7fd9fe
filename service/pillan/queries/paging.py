"""Pages of a listing. A cursor holds the last row's sort key, so new rows never shift a page."""

import base64
import json
import zlib
from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from typing import Any, Generic, NamedTuple, TypeVar

from sqlalchemy import BigInteger, ColumnElement, Connection, Integer, Row, Select, literal, tuple_

from pillan.model.errors import InputError
from pillan.queries.planner_hints import entered_by, unsought
from pillan.store.columns import MAX_ID

MAX_LIMIT = 10_000
_NAMING_FIELDS = ("volcano", "id", "start", "time", "date", "class", "pair", "station", "variable")

Item = TypeVar("Item")
OrderedQuery = tuple[Select[Any], Sequence[ColumnElement[int]], Callable[[Row[Any]], Item]]
"""A query, the columns that order it, and what makes an item of a row."""


class Window(NamedTuple):
    """Which page is wanted."""

    cursor: str | None = None
    limit: int = MAX_LIMIT
    descending: bool = False


class Page(NamedTuple, Generic[Item]):
    items: list[Item]
    next: str | None


def query_page(
    connection: Connection,
    query: Select[Any],
    key: Sequence[ColumnElement[int]],
    window: Window,
    make_item: Callable[[Row[Any]], Item],
) -> Page[Item]:
    """Return a page of `query` in the order of `key`, whose columns it selects and are unique."""
    if window.cursor is not None:
        values = list(map(_bound, decode_cursor(window.cursor, len(key)), key))
        own, last = tuple_(*key), tuple_(*values)
        after = own < last if window.descending else own > last
        # Else the search may start at the span's start, and late pages are slow.
        onward = key[0] <= values[0] if window.descending else key[0] >= values[0]
        if connection.dialect.name == "sqlite":
            query = entered_by(query, onward).where(unsought(after))
        else:
            query = query.where(onward, after)
    query = query.order_by(*(each.desc() if window.descending else each for each in key))
    rows = connection.execute(query.limit(window.limit + 1)).all()
    kept = rows[: window.limit]
    cursor = (
        encode_cursor([kept[-1]._mapping[each] for each in key]) if len(rows) > len(kept) else None
    )
    return Page([make_item(row) for row in kept], cursor)


def merged_page(
    connection: Connection,
    queries: Sequence[OrderedQuery[Item]],
    window: Window,
) -> Page[Item]:
    """Return a page of several queries as one listing. No two of their rows share a key."""
    rows, has_more = [], False
    for query, key, make_item in queries:
        page = query_page(connection, query, key, window, lambda row: row)
        places = [query.selected_columns.keys().index(each.key or "") for each in key]
        rows += [([row[place] for place in places], make_item, row) for row in page.items]
        has_more |= page.next is not None
    rows.sort(key=itemgetter(0), reverse=window.descending)
    kept = rows[: window.limit]
    cursor = encode_cursor(kept[-1][0]) if has_more or len(rows) > len(kept) else None
    return Page([make_item(row) for _, make_item, row in kept], cursor)


def _bound(value: int, column: ColumnElement[int]) -> ColumnElement[int]:
    """PostgreSQL refuses a value that is too large for a column of 32 bits."""
    return literal(value, BigInteger() if isinstance(column.type, Integer) else column.type)


def list_page(items: Sequence[Item], window: Window) -> Page[Item]:
    """Return a page of a listing that is worked out whole.

    The cursor holds the last row's place and a digest of what names it. If rows have come or gone
    before that one, the page starts after it all the same.
    """
    ordered, first = items[::-1] if window.descending else items, 0
    if window.cursor is not None:
        place, digest = decode_cursor(window.cursor, 2)
        nearest = sorted(range(len(ordered)), key=lambda each: abs(each - place))
        first = max(0, 1 + next((k for k in nearest if _digest(ordered[k]) == digest), place - 1))
    kept, last = list(ordered[first : first + window.limit]), first + window.limit - 1
    is_last = last >= len(ordered) - 1
    return Page(kept, None if is_last else encode_cursor([last, _digest(kept[-1])]))


def _digest(item: object) -> int:
    names = [item.get(each) for each in _NAMING_FIELDS] if isinstance(item, dict) else item
    return zlib.crc32(repr(names).encode())


def every_item(fetch: Callable[[Window], Page[Item]], descending: bool = False) -> Iterator[Item]:
    page = fetch(Window(descending=descending))
    yield from page.items
    while page.next is not None:
        page = fetch(Window(page.next, descending=descending))
        yield from page.items


def encode_cursor(values: list[int]) -> str:
    return base64.urlsafe_b64encode(json.dumps(values).encode()).decode().rstrip("=")


def decode_cursor(cursor: str, count: int) -> list[int]:
    try:
        values = json.loads(base64.urlsafe_b64decode(cursor[:200] + "=="))
    except ValueError:
        values = None
    if not (
        isinstance(values, list)
        and len(values) == count
        and all(type(each) is int and abs(each) <= MAX_ID for each in values)
    ):
        raise InputError("The cursor is not one that this listing gave.")
    return values
