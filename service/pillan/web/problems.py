"""Errors as application/problem+json (RFC 9457)."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from pillan.model.errors import ConflictError, NotFoundError, PillanError, UnavailableError

MEDIA_TYPE = "application/problem+json"

_SCHEMA = {
    "type": "object",
    "required": ["type", "title", "status", "detail"],
    "properties": {
        "type": {"type": "string"},
        "title": {"type": "string"},
        "status": {"type": "integer"},
        "detail": {"type": "string"},
    },
}
RESPONSES: dict[int | str, dict[str, Any]] = {
    status: {"description": description, "content": {MEDIA_TYPE: {"schema": _SCHEMA}}}
    for status, description in (
        ("4XX", "A fault in the request"),
        ("5XX", "A fault in the service"),
    )
}


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> JSONResponse:
    body = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status}
    detail = detail.encode(errors="replace").decode()  # it may quote half a surrogate pair
    return JSONResponse(body | {"detail": detail}, status, headers, MEDIA_TYPE)


def unavailable() -> JSONResponse:
    # The cause names hosts and paths, which are the operator's business.
    return problem(503, "The database or the archive cannot be used now.")


def install(app: FastAPI) -> None:
    @app.exception_handler(PillanError)
    def explained(_: Request, error: PillanError) -> JSONResponse:
        if isinstance(error, UnavailableError):
            return unavailable()
        if isinstance(error, ConflictError):
            return problem(409, str(error))
        return problem(404 if isinstance(error, NotFoundError) else 400, str(error))

    @app.exception_handler(RequestValidationError)
    def invalid(_: Request, error: RequestValidationError) -> JSONResponse:
        first = error.errors()[0]
        if first["type"] == "json_invalid":
            return problem(400, "The body is not valid JSON.")
        name = next(each for each in reversed(first["loc"]) if isinstance(each, str))
        return problem(400, f"{name}: {first['msg'].removeprefix('Value error, ')}.")

    @app.exception_handler(HTTPException)
    def refused(_: Request, error: HTTPException) -> JSONResponse:
        return problem(error.status_code, f"{error.detail.rstrip('.')}.", error.headers)

    @app.exception_handler(Exception)
    def failed(_: Request, _error: Exception) -> JSONResponse:
        return problem(500, "The service failed; its log says how.")
