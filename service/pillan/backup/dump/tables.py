"""Writing a table's rows to a file, and filling new tables from such files."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from io import BufferedIOBase

from sqlalchemy import Connection, MetaData, inspect, literal, select, table

from pillan.backup.dump import postgresql, sqlite
from pillan.store.migrate import VERSION_TABLE, revision_of
from pillan.store.schema import metadata
from pillan.store.tables import volcanoes
from pillan.store.tables.workers import workers

_DIALECTS = {"postgresql": postgresql, "sqlite": sqlite}


@dataclass(frozen=True)
class DumpedTable:
    columns: tuple[str, ...]
    rows: int
    last_id: int | None
    """An id that was given once is not given again, since others may have noted it."""


def table_names(connection: Connection) -> list[str]:
    return sorted(set(inspect(connection).get_table_names()) - {VERSION_TABLE})


def dump_table(connection: Connection, name: str, to: BufferedIOBase) -> DumpedTable:
    dialect = _DIALECTS[connection.dialect.name]
    columns = tuple(each["name"] for each in inspect(connection).get_columns(name))
    is_lasting = name != workers.name  # which processes run now will not be true later
    rows = dialect.copy_out(connection, name, columns, to) if is_lasting else 0
    return DumpedTable(columns, rows, dialect.last_id(connection, name))


def table_with_data(connection: Connection) -> str | None:
    """Name a table with a row that `drop_tables` would lose."""
    is_pillans = revision_of(connection) is not None
    for name in table_names(connection):
        # Any command enters the volcanoes' ids.
        is_data = name in metadata.tables and not (is_pillans and name == volcanoes.name)
        if is_data and connection.scalar(select(literal(1)).select_from(table(name)).limit(1)):
            return name
    return None


def drop_tables(connection: Connection) -> None:
    """Drop pillan's tables, and leave any others."""
    found = MetaData()
    own = {*metadata.tables, VERSION_TABLE}
    found.reflect(connection, only=lambda name, _: name in own, resolve_fks=False)
    found.drop_all(connection)


def load_tables(
    connection: Connection,
    tables: Mapping[str, DumpedTable],
    open_rows: Callable[[str], AbstractContextManager[BufferedIOBase]],
) -> None:
    """Fill tables that migrations have just made. Raises ValueError if the rows do not fit."""
    dialect = _DIALECTS[connection.dialect.name]
    with dialect.keys_checked_at_end(connection, list(tables)):
        for name, dumped in tables.items():
            held = {each["name"] for each in inspect(connection).get_columns(name)}
            if unknown := sorted(set(dumped.columns) - held):
                raise ValueError(f"{name} has a column {unknown[0]} that is not pillan's")
            connection.execute(table(name).delete())  # the backup has what a migration entered
            with open_rows(name) as source:
                count = dialect.copy_in(connection, name, dumped.columns, source)
            if count != dumped.rows:
                raise ValueError(f"{name} has {count:,} rows and should have {dumped.rows:,}")
            dialect.count_on_from(connection, name, dumped.last_id or 0)
