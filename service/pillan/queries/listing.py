"""A listing as the command line, the web and Python all take it.

The listing's function is its one declaration: its parameters are the filters, and its return
annotation names the type of its rows.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar, TypeVarTuple, get_args

from sqlalchemy import Connection

from pillan.queries.paging import Page, Window, every_item, list_page
from pillan.queries.selection import Selection

Row = TypeVar("Row", covariant=True)
Filters = TypeVarTuple("Filters")


@dataclass(frozen=True)
class Listing(Generic[Row]):
    row_type: type
    """A TypedDict."""
    pages: Callable[[Connection, Selection], Callable[[Window], Page[Row]]]
    """Does the work that all pages share, and returns the function that gives a page."""

    def rows(self, connection: Connection, selection: Selection) -> Iterator[Row]:
        return every_item(self.pages(connection, selection))


def paged(
    page: Callable[[Connection, Selection, *Filters, Window], Page[Row]], *filters: *Filters
) -> Listing[Row]:
    """Return the listing of a function that reads one page at a time."""

    def pages(connection: Connection, selection: Selection) -> Callable[[Window], Page[Row]]:
        return lambda window: page(connection, selection, *filters, window)

    return Listing(_row_type(page), pages)


def whole(
    rows: Callable[[Connection, Selection, *Filters], Iterable[Row]], *filters: *Filters
) -> Listing[Row]:
    """Return the listing of a function that works out all its rows at once."""

    def pages(connection: Connection, selection: Selection) -> Callable[[Window], Page[Row]]:
        return partial(list_page, list(rows(connection, selection, *filters)))

    return Listing(_row_type(rows), pages)


def _row_type(function: Callable[..., Any]) -> type:
    row_type: type = get_args(function.__annotations__["return"])[0]
    return row_type
