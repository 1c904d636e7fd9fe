"""CSV for every listing, made from its pages of JSON, so that no route has to know of it."""

import csv
import io
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from typing import Any, NamedTuple
from urllib.parse import urlencode

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from pydantic_core import from_json
from starlette.routing import compile_path
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pillan.formats.csv_cells import csv_cell
from pillan.queries.paging import MAX_LIMIT
from pillan.web.problems import problem

# Without it, Excel reads "Pucón" in the machine's own code page.
_BYTE_ORDER_MARK = "\ufeff"


class CsvListing(NamedTuple):
    columns: list[str]
    parameters: set[str]
    """The route's own."""


class _Chunk(NamedTuple):
    text: bytes
    next: str | None


class CsvListings:
    """`format=csv` or `Accept: text/csv` gives every row, or with a `limit` one page."""

    def __init__(self, app: ASGIApp, listings: Callable[[], Mapping[str, CsvListing]]) -> None:
        self._app, self._listings = app, listings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._app
        if scope["type"] == "http" and scope["method"] == "GET" and scope["path"][:5] == "/api/":
            request = Request(scope)
            accepts_csv = request.headers.get("accept", "").startswith("text/csv")
            wanted = request.query_params.get("format", "csv" if accepts_csv else None)
            if wanted is not None and (listing := await run_in_threadpool(self._at, scope["path"])):
                query = {key: each for key, each in request.query_params.items() if key != "format"}
                if wanted == "csv":
                    answer = await self._as_csv(scope, query, listing)
                elif wanted == "json":
                    scope = _with_query(scope, query)
                elif "format" not in listing.parameters:
                    answer = problem(400, "format: use json or csv.")
        await answer(scope, receive, send)

    def _at(self, path: str) -> CsvListing | None:
        listings = self._listings()
        fitting = (v for key, v in listings.items() if compile_path(key)[0].fullmatch(path))
        return listings.get(path) or next(fitting, None)

    async def _as_csv(self, scope: Scope, query: dict[str, str], listing: CsvListing) -> Response:
        is_whole = "limit" not in query and "limit" in listing.parameters
        query = {"limit": str(MAX_LIMIT)} | query if is_whole else query
        first = await self._chunk(scope, query, listing.columns, with_head=True)
        if isinstance(first, Response):
            return first
        name = "-".join(filter(str.isalnum, scope["path"].split("/")[3:]))
        name = name.encode("ascii", "ignore").decode()
        headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
        if first.next and not is_whole:
            onward = urlencode(query | {"cursor": first.next, "format": "csv"})
            headers["Link"] = f'<?{onward}>; rel="next"'
        if not (first.next and is_whole):
            return Response(first.text, headers=headers, media_type="text/csv")

        async def every_page(chunk: _Chunk | Response) -> AsyncIterator[bytes]:
            while isinstance(chunk, _Chunk):
                yield chunk.text
                if chunk.next is None:
                    return
                chunk = await self._chunk(scope, query | {"cursor": chunk.next}, listing.columns)
            # This breaks the connection, so that half a file does not pass for the whole.
            raise ConnectionAbortedError(f"A page of {name} failed with {chunk.status_code}.")

        return StreamingResponse(every_page(first), headers=headers, media_type="text/csv")

    async def _chunk(
        self, scope: Scope, query: dict[str, str], columns: list[str], with_head: bool = False
    ) -> _Chunk | Response:
        """Return one page, or the route's refusal."""
        sent: list[Message] = []

        async def receive() -> Message:
            return {"type": "http.request"}

        async def keep(message: Message) -> None:
            sent.append(message)

        await self._app(_with_query(scope, query), receive, keep)
        body = b"".join(each.get("body", b"") for each in sent[1:])
        if sent[0]["status"] != 200:
            headers = {key.decode(): value.decode() for key, value in sent[0]["headers"]}
            return Response(body, sent[0]["status"], headers)
        return await run_in_threadpool(_converted, body, columns, with_head)


def _with_query(scope: Scope, query: dict[str, str]) -> Scope:
    return {**scope, "query_string": urlencode(query).encode()}


def _converted(body: bytes, columns: Sequence[str], with_head: bool) -> _Chunk:
    page: dict[str, Any] = from_json(body)
    text = io.StringIO()
    writer = csv.writer(text)
    if with_head:
        text.write(_BYTE_ORDER_MARK)
        writer.writerow(columns)
    writer.writerows([csv_cell(row.get(name)) for name in columns] for row in page["items"])
    return _Chunk(text.getvalue().encode(), page["next"])
