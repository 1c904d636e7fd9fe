"""The OpenAPI file, with what holds for every route: its token, and CSV for a listing."""

import threading
from typing import Any

from fastapi import FastAPI

from pillan.web.guard import OPEN

_FORMAT = {
    "name": "format",
    "in": "query",
    "description": "`csv` gives every row, or with a `limit` one page and a `Link` to the next.",
    "schema": {"type": "string", "enum": ["json", "csv"], "default": "json"},
}


class Description:
    """Made at its first use, which spares the service's start a second."""

    def __init__(self, app: FastAPI, read_needs_token: bool) -> None:
        self._plain, self._read_needs_token = app.openapi, read_needs_token
        self._schema: dict[str, Any] = {}
        self._lock = threading.Lock()

    def openapi(self) -> dict[str, Any]:
        with self._lock:
            if not self._schema:
                self._schema = self._completed(self._plain())
        return self._schema

    def _completed(self, schema: dict[str, Any]) -> dict[str, Any]:
        def fields(reference: dict[str, Any]) -> dict[str, Any]:
            named = schema["components"]["schemas"].get(reference.get("$ref", "").split("/")[-1])
            return dict((named or reference).get("properties", {}))

        for path, operations in schema["paths"].items():
            for operation in operations.values() if self._read_needs_token else ():
                if path not in OPEN:
                    operation["security"] = [{"HTTPBearer": []}]
            reading = operations.get("get", {})
            content = reading.get("responses", {}).get("200", {}).get("content", {})
            reply = fields(content.get("application/json", {}).get("schema", {}))
            if reply.keys() >= {"items", "next"}:
                reading["parameters"].append(_FORMAT)
                content["text/csv"] = {"schema": {"type": "string"}}
        return schema
