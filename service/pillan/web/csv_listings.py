"""A listing as CSV: every row, streamed a page at a time, or with a `limit` one page."""

import csv
import io
import math
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any
from urllib.parse import urlencode

from fastapi import Request, Response
from fastapi.responses import StreamingResponse
from pydantic import TypeAdapter

from pillan.formats.csv_cells import csv_cell
from pillan.queries.paging import MAX_LIMIT, Page, Window

# Without it, Excel reads "Pucón" in the machine's own code page.
_BYTE_ORDER_MARK = "\ufeff".encode()


def csv_reply(
    request: Request, row_type: type, fetch: Callable[[Window], Page[Any]], window: Window
) -> Response:
    """The first page is read at once, so that a refusal still gets its status."""
    is_whole, columns = "limit" not in request.query_params, list(row_type.__annotations__)
    window = window._replace(limit=MAX_LIMIT) if is_whole else window

    def lines(page: Page[Any]) -> bytes:
        # Values take their declared types, as they do in JSON.
        adapter = _adapter(row_type)
        rows = (adapter.dump_python(adapter.validate_python(e), mode="json") for e in page.items)
        return _as_csv([_cell(row[name]) for name in columns] for row in rows)

    def every_page(page: Page[Any]) -> Iterator[bytes]:
        # An error here breaks the connection, so that half a file does not pass for the whole.
        yield head
        while page.next is not None:
            yield lines(page := fetch(window._replace(cursor=page.next)))

    first = fetch(window)
    head = _BYTE_ORDER_MARK + _as_csv([columns]) + lines(first)
    name = "-".join(request.scope["path"].split("/")[3:])
    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    if first.next and is_whole:
        return StreamingResponse(every_page(first), headers=headers, media_type="text/csv")
    if first.next:
        onward = urlencode({**request.query_params, "cursor": first.next, "format": "csv"})
        headers["Link"] = f'<?{onward}>; rel="next"'
    return Response(head, headers=headers, media_type="text/csv")


@cache
def _adapter(row_type: type) -> TypeAdapter[Any]:
    return TypeAdapter(row_type)


def _cell(value: object) -> str:
    return "" if isinstance(value, float) and not math.isfinite(value) else csv_cell(value)


def _as_csv(rows: Iterable[list[str]]) -> bytes:
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue().encode()
