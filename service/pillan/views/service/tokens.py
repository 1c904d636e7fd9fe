"""The `token list` listing. It never shows a token, since none is stored."""

from sqlalchemy import Connection, select
from typing_extensions import TypedDict

from pillan.model.time import format_time
from pillan.queries.selection import time_or_null
from pillan.store.tables.alerts import tokens


class TokenRow(TypedDict):
    name: str
    created: str
    last_used: str | None
    revoked: str | None


def token_rows(connection: Connection) -> list[TokenRow]:
    return [
        {
            "name": row.name,
            "created": format_time(row.created),
            "last_used": time_or_null(row.last_used),
            "revoked": time_or_null(row.revoked),
        }
        for row in connection.execute(select(tokens).order_by(tokens.c.id))
    ]
