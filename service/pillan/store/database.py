"""The connection to SQLite or PostgreSQL, and its transactions."""

import copy
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any, Self

from sqlalchemy import (
    URL,
    Connection,
    Engine,
    Table,
    bindparam,
    create_engine,
    event,
    make_url,
    select,
)
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError, DatabaseError, InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from pillan.model.errors import SettingsError, UnavailableError
from pillan.store.migrate import bring_up_to_date
from pillan.store.tables import volcanoes

_BUSY_TIMEOUT_S = 120
# Without these, a server that vanishes with its network holds a query for many minutes.
_LINK_LIMITS = {
    "connect_timeout": 5,
    "keepalives_idle": 15,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 30_000,
}
# Connections beyond the pool's size are closed after each use.
_POOL_SIZE, _POOL_OVERFLOW = 10, 35
_REFUSALS = ("42501", "25006")  # PostgreSQL's SQLSTATEs for no permission and for read-only

_TAKE_TURN = (
    volcanoes.update()
    .where(volcanoes.c.id == bindparam("volcano_id"))
    .values(revision=volcanoes.c.revision + 1)
    .returning(volcanoes.c.revision)
)


class Database:
    """Opens the database at `url`, creates or migrates its tables, and registers `volcano_ids`.

    A `lazy` one does so at its first transaction, and so can be made while the server is down.
    """

    def __init__(self, url: str, volcano_ids: Iterable[str] = (), *, lazy: bool = False) -> None:
        address = _parse(url)
        self.is_sqlite = address.get_backend_name() == "sqlite"
        self.name = address.database if self.is_sqlite else _without_secrets(address)
        """For messages: it holds no password."""
        self._engine = _sqlite_engine(address) if self.is_sqlite else _postgresql_engine(address)
        # SQLite's own waiting polls, so a busy job could starve the live worker.
        self._turn: AbstractContextManager[Any] = (
            threading.Lock() if self.is_sqlite else nullcontext()
        )
        self._volcano_ids, self._is_prepared = set(volcano_ids), False
        self._fence: Callable[[Connection], None] | None = None
        if not lazy:
            self._prepare()

    def fenced(self, fence: Callable[[Connection], None]) -> Self:
        """Return the same database, with `fence` run first in every write. It raises to refuse."""
        other = copy.copy(self)
        other._fence = fence
        return other

    def enter(self, volcano_ids: Iterable[str]) -> None:
        """Add volcanoes. They are registered before the next transaction."""
        self._volcano_ids, self._is_prepared = self._volcano_ids.union(volcano_ids), False

    @contextmanager
    def read(self) -> Iterator[Connection]:
        self._prepare()
        with self._explained(), self._engine.connect() as connection:
            yield connection

    @contextmanager
    def write(self, volcano_id: str | None = None) -> Iterator[Connection]:
        """Give a transaction. With a volcano's id, it waits for that volcano's other writers."""
        self._prepare()
        with (
            self._explained(),
            self._turn,
            self._engine.connect() as connection,
            connection.execution_options(writing=True).begin(),
        ):
            if self._fence:
                self._fence(connection)
            if volcano_id is not None:
                revision = connection.scalar(_TAKE_TURN, {"volcano_id": volcano_id})
                connection.execution_options(revision=revision)  # for `changed_column`
            yield connection

    @contextmanager
    def as_found(self) -> Iterator[Engine]:
        """Give the engine, with no table made or migrated: for backups and migrations."""
        with self._explained():
            yield self._engine

    @contextmanager
    def session(self) -> Iterator[Connection]:
        """Give a connection outside the pool, on which each statement commits by itself."""
        self._prepare()
        with self._explained(), self._engine.connect() as connection:
            connection.execution_options(isolation_level="AUTOCOMMIT").detach()
            yield connection

    def close(self) -> None:
        self._engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _prepare(self) -> None:
        if self._is_prepared:
            return
        wanted_ids = self._volcano_ids
        with self._explained():
            bring_up_to_date(self._engine, str(self.name))
            with self._engine.connect() as connection:
                new_ids = wanted_ids - set(connection.scalars(select(volcanoes.c.id)))
            if new_ids:
                with self._engine.execution_options(writing=True).begin() as connection:
                    statement = upsert(connection, volcanoes).on_conflict_do_nothing()
                    connection.execute(statement, [{"id": each} for each in sorted(new_ids)])
        self._is_prepared = wanted_ids is self._volcano_ids  # another thread may have added some

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except PoolTimeoutError:
            cause = "all of this process's connections are in use"
            raise UnavailableError(f"The database {self.name} cannot be used: {cause}.") from None
        except (DatabaseError, InterfaceError) as error:
            # The other kinds of DatabaseError are faults in a query, and keep their traceback.
            is_outside = type(error) in (DatabaseError, InterfaceError, OperationalError)
            if not is_outside and getattr(error.orig, "sqlstate", None) not in _REFUSALS:
                raise
            cause = str(error.orig).splitlines()[0].rpartition("failed: ")[2]
            cause = cause.removeprefix("FATAL:").strip().rstrip(".")
            raise UnavailableError(f"The database {self.name} cannot be used: {cause}.") from None


def upsert(connection: Connection, table: Table) -> postgresql.Insert | sqlite.Insert:
    """Return an INSERT that has `on_conflict_do_nothing` and `on_conflict_do_update`."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def overwrite(connection: Connection, table: Table, rows: Sequence[Mapping[str, object]]) -> None:
    """Insert rows. Where one's primary key is taken, set the columns that it gives instead."""
    if rows:
        insert, keys = upsert(connection, table), table.primary_key.columns.keys()
        values = {name: insert.excluded[name] for name in rows[0] if name not in keys}
        connection.execute(insert.on_conflict_do_update(index_elements=keys, set_=values), rows)


def _parse(url: str) -> URL:
    try:
        address = make_url(url)
    except (ArgumentError, ValueError):
        raise SettingsError(
            "database.url is not a URL: write sqlite:///FILE or postgresql://USER@HOST/NAME."
        ) from None
    backend = address.drivername.partition("+")[0]
    if backend in ("postgres", "postgresql"):
        return address.set(drivername="postgresql+psycopg")
    if backend != "sqlite":
        raise SettingsError(f"database.url names {backend}, but only sqlite and postgresql work.")
    if not address.database:
        raise SettingsError("database.url names no file: write sqlite:///data/pillan.db.")
    return address.set(drivername="sqlite")


def _without_secrets(address: URL) -> str:
    place = {key: value for key, value in address.query.items() if key in ("host", "port")}
    return address.set(drivername="postgresql", query=place).render_as_string(hide_password=True)


def _postgresql_engine(address: URL) -> Engine:
    limits = {key: each for key, each in _LINK_LIMITS.items() if key not in address.query}
    return create_engine(
        address,
        pool_pre_ping=True,
        pool_size=_POOL_SIZE,
        max_overflow=_POOL_OVERFLOW,
        pool_use_lifo=True,
        connect_args=limits,
    )


def _sqlite_engine(address: URL) -> Engine:
    folder = Path(str(address.database)).parent
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UnavailableError(
            f"The database {address.database} cannot be used: {error.strerror} for {folder}."
        ) from None
    engine = create_engine(
        address,
        pool_size=_POOL_SIZE,
        max_overflow=_POOL_OVERFLOW,
        connect_args={"timeout": _BUSY_TIMEOUT_S},
    )

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _record: object) -> None:
        connection.isolation_level = None  # the driver would leave reads and DDL outside BEGIN
        for pragma in ("journal_mode=WAL", "synchronous=NORMAL", "foreign_keys=ON"):
            connection.execute(f"PRAGMA {pragma}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # A transaction that reads first and then writes fails at once if another wrote between.
        writing = connection.get_execution_options().get("writing")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")

    return engine
