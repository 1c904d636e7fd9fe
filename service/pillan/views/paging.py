"""Pages of a listing. A cursor holds the last row's sort key, so new rows never shift a page."""

import base64
import json
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from sqlalchemy import ColumnElement, Connection, Row, Select, literal, tuple_

from pillan.model.errors import InputError
from pillan.store.columns import MAX_ID

MAX_LIMIT = 10_000

Item = TypeVar("Item")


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
        values = zip(_decode(window.cursor, len(key)), key, strict=True)
        own, last = tuple_(*key), tuple_(*(literal(value, each.type) for value, each in values))
        query = query.where(own < last if window.descending else own > last)
    query = query.order_by(*(each.desc() if window.descending else each for each in key))
    rows = connection.execute(query.limit(window.limit + 1)).all()
    kept = rows[: window.limit]
    cursor = _encode([kept[-1]._mapping[each] for each in key]) if len(rows) > len(kept) else None
    return Page([make_item(row) for row in kept], cursor)


def list_page(items: Sequence[Item], window: Window) -> Page[Item]:
    """Return a page of a listing that is worked out whole."""
    first = 0 if window.cursor is None else max(0, _decode(window.cursor, 1)[0])
    stop, ordered = first + window.limit, items[::-1] if window.descending else items
    return Page(list(ordered[first:stop]), _encode([stop]) if stop < len(items) else None)


def every_item(fetch: Callable[[Window], Page[Item]], descending: bool = False) -> Iterator[Item]:
    page = fetch(Window(descending=descending))
    yield from page.items
    while page.next is not None:
        page = fetch(Window(page.next, descending=descending))
        yield from page.items


def _encode(values: list[int]) -> str:
    return base64.urlsafe_b64encode(json.dumps(values).encode()).decode().rstrip("=")


def _decode(cursor: str, count: int) -> list[int]:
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
