"""What every listing's route does: a page of JSON, or CSV."""

from collections.abc import Callable
from typing import Annotated, Generic, Literal, TypeVar, cast

from fastapi import Depends, Query, Request
from typing_extensions import TypedDict

from pillan.model.errors import InputError
from pillan.queries.listing import Listing
from pillan.queries.paging import MAX_LIMIT, Page, Window
from pillan.web.analysis_cache import CachedAnalysis
from pillan.web.csv_listings import csv_reply
from pillan.web.parameters import Selected, TheDatabase

Item = TypeVar("Item")


class PageReply(TypedDict, Generic[Item]):
    items: list[Item]
    next: str | None


class _Pager:
    """The page and the format that a request asks for. `Description` documents the format."""

    def __init__(
        self,
        request: Request,
        limit: Annotated[int, Query(ge=1, le=MAX_LIMIT, description="Rows in a page.")] = 1000,
        cursor: Annotated[str | None, Query(description="The `next` of the page before.")] = None,
        order: Annotated[Literal["asc", "desc"], Query(description="`desc` reverses.")] = "asc",
        format: Annotated[str | None, Query(include_in_schema=False)] = None,
    ) -> None:
        if format not in (None, "json", "csv"):
            raise InputError("format: use json or csv.")
        accepts_csv = request.headers.get("accept", "").startswith("text/csv")
        self._is_csv = accepts_csv if format is None else format == "csv"
        self._request, self._window = request, Window(cursor, limit, order == "desc")

    def __call__(self, row_type: type, fetch: Callable[[Window], Page[Item]]) -> PageReply[Item]:
        if self._is_csv:
            # FastAPI sends a Response as it is, whatever the route's annotation says.
            return cast(PageReply[Item], csv_reply(self._request, row_type, fetch, self._window))
        page = fetch(self._window)
        return {"items": page.items, "next": page.next}


Pager = Annotated[_Pager, Depends()]


class _Lister:
    """Answers with a listing of the volcanoes and the span that a request names."""

    def __init__(
        self, database: TheDatabase, selection: Selected, pager: Pager, cached: CachedAnalysis
    ) -> None:
        self._database, self._selection = database, selection
        self._pager, self._cached = pager, cached

    def __call__(self, listing: Listing[Item]) -> PageReply[Item]:
        def fetch(window: Window) -> Page[Item]:
            # A connection for each page, so that a slow client holds none.
            with self._database.read() as connection:
                return listing.pages(connection, self._selection)(window)

        return self._pager(listing.row_type, fetch)

    def cached(self, listing: Listing[Item]) -> PageReply[Item]:
        """For one that is worked out whole, and may be slow."""
        pages = self._cached(lambda connection: listing.pages(connection, self._selection))
        return self._pager(listing.row_type, pages)


Lister = Annotated[_Lister, Depends()]
