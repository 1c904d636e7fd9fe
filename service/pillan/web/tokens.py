"""The bearer token that every write needs."""

import time
from typing import Annotated

from fastapi import Depends, HTTPException
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from pillan.store.tokens import note_token_use, token_holder
from pillan.web.parameters import TheDatabase

_BEARER = HTTPBearer(auto_error=False, description="From `pillan token create`.")


def _author(
    database: TheDatabase, given: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]
) -> str:
    if given is None:
        detail = "This needs `Authorization: Bearer` and a token from `pillan token create`"
        raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})
    with database.read() as connection:
        name = token_holder(connection, given.credentials)
    if name is None:
        challenge = {"WWW-Authenticate": 'Bearer error="invalid_token"'}
        raise HTTPException(401, "The token is unknown or has been revoked", challenge)
    with database.write() as connection:
        note_token_use(connection, given.credentials, time.time_ns())
    return name


Author = Annotated[str, Depends(_author)]
"""The name on the request's token."""
