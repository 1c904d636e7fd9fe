"""Hundreds of tests make new tables, and Alembic takes 0.15 s each time.

The real migrations run once for each kind of empty database, and their SQL is replayed after that.
"""

from contextlib import contextmanager

import pytest
from sqlalchemy import event, inspect

from pillan.store import migrate


@pytest.fixture(scope="session", autouse=True)
def replayed_migrations():
    really_migrate, recorded = migrate.run_migrations, {}

    def run_migrations(connection, revision):
        key = connection.dialect.name, revision
        if inspect(connection).get_table_names():
            really_migrate(connection, revision)
        elif key in recorded:
            for statement, parameters in recorded[key]:
                connection.exec_driver_sql(statement, parameters)
        elif connection.dialect.name == "sqlite":
            really_migrate(connection, revision)
            recorded[key] = _dumped(connection)
        else:
            with _writes_on(connection) as writes:
                really_migrate(connection, revision)
            recorded[key] = writes

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(migrate, "run_migrations", run_migrations)
        yield


def _dumped(connection):
    """SQLite alters a table by copying it, so the outcome is far shorter than the way there."""
    _begin, *statements, _commit = connection.connection.driver_connection.iterdump()
    return [(each, ()) for each in statements]


@contextmanager
def _writes_on(connection):
    writes = []

    @event.listens_for(connection, "before_cursor_execute")
    def record(_connection, _cursor, statement, parameters, _context, _many):
        if not statement.lstrip().startswith("SELECT"):
            writes.append((statement, parameters))

    yield writes
    event.remove(connection, "before_cursor_execute", record)
