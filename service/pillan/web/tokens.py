"""The bearer token that every write needs, and the cookie with which a browser reads."""

import time
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from pillan.store.tokens import note_token_use, session_holder, token_holder
from pillan.web.parameters import TheDatabase

COOKIE = "pillan_session"

_BEARER = HTTPBearer(auto_error=False, description="From `pillan token create`.")
Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]


async def holder_of(request: Request, *, takes_cookie: bool = True) -> str | None:
    """Return the name on the request's token, or else on its session's."""
    given, key = await _BEARER(request), request.cookies.get(COOKIE) if takes_cookie else None

    def look_up() -> str | None:
        with request.app.state.database.read() as connection:
            if given:
                return token_holder(connection, given.credentials)
            return session_holder(connection, key or "", time.time_ns())

    return await run_in_threadpool(look_up) if given or key else None


def refusal(has_token: bool) -> HTTPException:
    if has_token:
        challenge = {"WWW-Authenticate": 'Bearer error="invalid_token"'}
        return HTTPException(401, "The token is unknown or has been revoked", challenge)
    detail = "This needs `Authorization: Bearer` and a token from `pillan token create`"
    return HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})


def _author(database: TheDatabase, given: Bearer) -> str:
    with database.read() as connection:
        name = given and token_holder(connection, given.credentials)
    if not (given and name):
        raise refusal(given is not None)
    with database.write() as connection:
        note_token_use(connection, given.credentials, time.time_ns())
    return name


Author = Annotated[str, Depends(_author)]
"""The name on the request's token."""
