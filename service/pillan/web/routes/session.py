"""A cookie for reading, since a browser's EventSource, images and links carry no token."""

import time

from fastapi import APIRouter, Request, Response
from typing_extensions import TypedDict

from pillan.model.time import SECOND_NS
from pillan.store.tokens import SESSION_NS, close_session, open_session
from pillan.web.parameters import TheDatabase, TheProject
from pillan.web.tokens import COOKIE, Author, Bearer, holder_of

router = APIRouter(tags=["session"])


class Session(TypedDict):
    name: str | None
    read_needs_token: bool


@router.get("/session")
async def session(request: Request, project: TheProject) -> Session:
    """The name on the request's token or cookie. It answers without either."""
    name = await holder_of(request)
    return {"name": name, "read_needs_token": project.settings.web.read_needs_token}


@router.post("/session")
def sign_in(
    request: Request,
    response: Response,
    project: TheProject,
    database: TheDatabase,
    author: Author,
    given: Bearer,
) -> Session:
    """Set a cookie that reads, and never writes, until the token is revoked or 400 days pass."""
    assert given is not None
    with database.write() as connection:
        close_session(connection, request.cookies.get(COOKIE, ""))
        key = open_session(connection, given.credentials, time.time_ns())
    is_tls = request.url.scheme == "https"
    response.set_cookie(COOKIE, key, SESSION_NS // SECOND_NS, secure=is_tls, httponly=True)
    return {"name": author, "read_needs_token": project.settings.web.read_needs_token}


@router.delete("/session", status_code=204)
def sign_out(request: Request, response: Response, database: TheDatabase, _given: Bearer) -> None:
    """End the cookie's session. The cookie is enough for this."""
    with database.write() as connection:
        close_session(connection, request.cookies.get(COOKIE, ""))
    response.delete_cookie(COOKIE, httponly=True)
