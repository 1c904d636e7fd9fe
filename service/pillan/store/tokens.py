"""Bearer tokens. Only a digest is kept: a token is 256 random bits, so a fast hash is enough."""

import hashlib
import re
import secrets

from sqlalchemy import Connection, select

from pillan.model.errors import InputError, NotFoundError
from pillan.model.time import DAY_NS
from pillan.store.tables.alerts import tokens
from pillan.store.tables.review import sessions

SESSION_NS = 400 * DAY_NS
"""The longest that browsers keep a cookie. A duty room's screen should not sign itself out."""

_PREFIX = "pillan_"
_IN_USE = tokens.c.revoked.is_(None)


def create_token(connection: Connection, name: str, now_ns: int) -> str:
    """Return a new token for `name`, which is the author of what is done with it."""
    if not (name.isprintable() and re.fullmatch(r"\S(.{0,98}\S)?", name)):
        raise InputError("A token's name should be 1 to 100 characters on one line.")
    if connection.scalar(select(tokens.c.id).where(tokens.c.name == name, _IN_USE)):
        raise InputError(f"{name} has a token already: revoke it, or choose another name.")
    token = _PREFIX + secrets.token_urlsafe(32)
    connection.execute(tokens.insert().values(name=name, digest=_digest(token), created=now_ns))
    return token


def revoke_token(connection: Connection, name: str, now_ns: int) -> None:
    revoke = tokens.update().where(tokens.c.name == name, _IN_USE).values(revoked=now_ns)
    if not (name.isprintable() and connection.execute(revoke).rowcount):
        raise NotFoundError(f"No token in use is named {name!r}: `pillan token list` shows them.")


def token_holder(connection: Connection, token: str) -> str | None:
    """Return the name on a token, unless it is unknown or revoked."""
    query = select(tokens.c.name).where(tokens.c.digest == _digest(token), _IN_USE)
    name: str | None = connection.scalar(query)
    return name


def note_token_use(connection: Connection, token: str, now_ns: int) -> None:
    connection.execute(tokens.update().filter_by(digest=_digest(token)).values(last_used=now_ns))


def open_session(connection: Connection, token: str, now_ns: int) -> str:
    """Return the key of a new session, which ends with its token at the latest."""
    connection.execute(sessions.delete().where(sessions.c.expires <= now_ns))
    key = secrets.token_urlsafe(32)
    token_id = select(tokens.c.id).filter_by(digest=_digest(token)).scalar_subquery()
    row = {"digest": _digest(key), "token_id": token_id, "expires": now_ns + SESSION_NS}
    connection.execute(sessions.insert().values(row))
    return key


def session_holder(connection: Connection, key: str, now_ns: int) -> str | None:
    own = sessions.c
    query = select(tokens.c.name).join_from(sessions, tokens)
    name: str | None = connection.scalar(
        query.where(own.digest == _digest(key), own.expires > now_ns, _IN_USE)
    )
    return name


def close_session(connection: Connection, key: str) -> None:
    connection.execute(sessions.delete().filter_by(digest=_digest(key)))


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
