"""Bringing a database's tables up to this version's, with Alembic."""

import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from sqlalchemy import Connection, Engine, inspect, text
from sqlalchemy.exc import OperationalError

from pillan.model.errors import NewerFormatError

_IN_WHEEL = Path(__file__).parent / "alembic"
SCRIPTS = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[3] / "alembic"
VERSION_TABLE = "alembic_version"

_MIGRATION_LOCK = 0x70696C6C616E  # "pillan"
_TIMEOUTS = ("statement_timeout", "lock_timeout", "idle_in_transaction_session_timeout")
_SQLITE_PATIENCE_S, _SQLITE_PAUSE_S = 3600, 0.05

Result = TypeVar("Result")


def known_revisions() -> list[str]:
    """Return the revisions in order. Their files' names tell, which spares importing Alembic."""
    return sorted(path.name[:4] for path in (SCRIPTS / "versions").glob("[0-9]*.py"))


def bring_up_to_date(engine: Engine, name: str) -> str | None:
    """Migrate in one transaction. Of several processes that start together, one does the work.

    Returns the revision that this call found, or None for a database with no tables.
    """
    latest = known_revisions()[-1]
    if checked_revision(engine, name) == latest:
        return latest
    with changing_tables(engine) as connection:
        # Another process, perhaps of a newer version, may have had its turn meanwhile.
        found = refuse_newer(revision_of(connection), f"The database {name}")
        if found != latest:
            run_migrations(connection, latest)
    return found


def checked_revision(engine: Engine, name: str) -> str | None:
    """Return the database's revision, and change nothing."""
    with _patiently(engine.connect) as connection:
        return refuse_newer(revision_of(connection), f"The database {name}")


def refuse_newer(revision: str | None, holder: str) -> str | None:
    if revision is not None and revision not in (revisions := known_revisions()):
        raise NewerFormatError(
            f"{holder} has format {revision}, from a newer pillan than this one, "
            f"which reads up to {revisions[-1]}: upgrade pillan."
        )
    return revision


def revision_of(connection: Connection) -> str | None:
    if not inspect(connection).has_table(VERSION_TABLE):
        return None
    revision: str | None = connection.scalar(text(f"SELECT version_num FROM {VERSION_TABLE}"))
    return revision


def run_migrations(connection: Connection, revision: str) -> None:
    """Migrate inside the transaction that `changing_tables` gave."""
    from alembic.command import upgrade as run_upgrade
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(SCRIPTS).replace("%", "%%"))
    config.attributes["connection"] = connection
    run_upgrade(config, revision)


@contextmanager
def changing_tables(engine: Engine) -> Iterator[Connection]:
    """Give a transaction beside which no other migration runs. SQLite checks no foreign key."""
    with _own_session(engine, "pg_advisory_lock") as connection:
        if connection.dialect.name == "sqlite":
            # SQLite alters a table by copying it, and dropping the old one must not cascade.
            connection.connection.cursor().execute("PRAGMA foreign_keys=OFF")
        with _patiently(connection.execution_options(writing=True).begin):
            yield connection


@contextmanager
def snapshot(engine: Engine) -> Iterator[Connection]:
    """Give a transaction that sees one moment however long it lasts, and holds up no writer."""
    with _own_session(engine, "pg_advisory_lock_shared") as connection:
        if connection.dialect.name == "postgresql":
            connection.execution_options(isolation_level="REPEATABLE READ")
        with connection.begin():
            yield connection


@contextmanager
def _own_session(engine: Engine, lock_function: str) -> Iterator[Connection]:
    """Give a connection that never returns to the pool, so its lock and settings end with it."""
    with _patiently(engine.connect) as connection:
        try:
            if connection.dialect.name == "postgresql":
                for timeout in _TIMEOUTS:
                    connection.execute(text(f"SET {timeout} = 0"))
                connection.execute(text(f"SELECT {lock_function}({_MIGRATION_LOCK})"))
                connection.commit()  # what follows must see what the lock's last holder wrote
            yield connection
        finally:
            connection.invalidate()


def _patiently(attempt: Callable[[], Result]) -> Result:
    """Outwait another process's long migration of a SQLite file, or its turning on of WAL.

    For the second, SQLite reports `busy` at once, whatever its timeout.
    """
    deadline_s = time.monotonic() + _SQLITE_PATIENCE_S
    while True:
        try:
            return attempt()
        except OperationalError as error:
            is_busy = getattr(error.orig, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY
            if not is_busy or time.monotonic() > deadline_s:
                raise
        time.sleep(_SQLITE_PAUSE_S)
