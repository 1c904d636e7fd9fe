"""Awkward rows in every table of a database, at any revision, and everything that it holds."""

from contextlib import contextmanager
from datetime import UTC, datetime

import sqlalchemy as sa

from pillan.store import migrate
from pillan.store.database import Database

TEXTS = ("tab\t, line\n, return\r, \b\f\v, \\N, \\x41, 'ñ' \"🌋\" \u2028 \\", "\\N", "")
VALUES = {
    sa.Boolean: (True, False, True),
    sa.Integer: (2**31 - 1, 0, -1),
    sa.Float: (0.1 + 0.2, 5e-324, float("-inf")),
    sa.DateTime: (
        datetime(1902, 5, 8, 12, 2, 0, 1, UTC),
        datetime(2019, 4, 7, 3, 30, tzinfo=UTC),  # twice on the clocks of Chile
        datetime(2004, 9, 24, 0, 0, 0, 500_000, UTC),
    ),
    sa.LargeBinary: (bytes(range(256)), b"", b"\\N"),
    sa.JSON: ({"note": TEXTS[0], "levels": [1e-7, None]}, [], "text"),
    sa.String: TEXTS,
}
ROWS = 3


@contextmanager
def engine_of(url):
    with Database(url, lazy=True) as database, database.as_found() as engine:
        yield engine


def fill(url, revision="head"):
    """Migrate to `revision`, and put rows in each table. A row may name a later one."""
    with engine_of(url) as engine:
        with migrate.changing_tables(engine) as connection:
            migrate.run_migrations(connection, revision)
        with engine.begin() as connection:
            for table in _tables(connection):
                rows = [{each.name: _value(each, row) for each in table.c} for row in range(ROWS)]
                connection.execute(table.insert().values(rows))
    return url


def held(url):
    """Return the rows of each table, in a form that is the same for both databases."""
    with engine_of(url) as engine, engine.connect() as connection:
        return {
            table.name: sorted(
                (
                    {name: _plain(value) for name, value in sorted(row.items())}
                    for row in connection.execute(table.select()).mappings()
                ),
                key=repr,
            )
            for table in _tables(connection)
        }


def as_before(now, before):
    """Return `now` with only the tables and columns of `before`."""
    return {
        name: sorted(({key: row[key] for key in rows[0]} for row in now[name]), key=repr)
        for name, rows in before.items()
    }


def _tables(connection):
    found = sa.MetaData()
    found.reflect(connection)
    return [t for t in found.sorted_tables if t.name not in (migrate.VERSION_TABLE, "workers")]


def _value(column, row):
    if (column.primary_key or column.foreign_keys) and isinstance(column.type, sa.Integer):
        return row + 1 if column.primary_key else ROWS - row
    if column.nullable and row == ROWS - 1 and not isinstance(column.type, sa.Float):
        return sa.null()
    return next(each[row] for kind, each in VALUES.items() if isinstance(column.type, kind))


def _plain(value):
    if isinstance(value, datetime):
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)
    return value
