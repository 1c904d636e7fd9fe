"""PostgreSQL's rows through COPY."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BufferedIOBase
from typing import Any

from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

# The text must not depend on how a server is set up.
_SPELLING = {
    "timezone": "UTC",
    "datestyle": "ISO",
    "extra_float_digits": "3",
    "bytea_output": "hex",
    "client_encoding": "UTF8",
}
_CHUNK_BYTES = 2**18

_COUNTER = text(
    "SELECT name, sequence FROM ("
    " SELECT quote_ident(attname), pg_get_serial_sequence(quote_ident(:table), attname)"
    " FROM pg_attribute"
    " WHERE attrelid = CAST(quote_ident(:table) AS regclass) AND attnum > 0 AND NOT attisdropped"
    ") AS columns (name, sequence) WHERE sequence IS NOT NULL"
)
_FOREIGN_KEYS = text(
    "SELECT CAST(CAST(conrelid AS regclass) AS text), quote_ident(conname),"
    " pg_get_constraintdef(pg_constraint.oid)"
    " FROM pg_constraint JOIN pg_class ON pg_class.oid = conrelid"
    " WHERE contype = 'f' AND pg_table_is_visible(conrelid) AND relname = ANY(:tables)"
)


def copy_out(connection: Connection, table: str, columns: Sequence[str], to: BufferedIOBase) -> int:
    pending = bytearray()
    with _cursor(connection) as cursor:
        with cursor.copy(f"COPY {_columns_of(connection, table, columns)} TO STDOUT") as copy:
            for row in copy:
                pending += row
                if len(pending) >= _CHUNK_BYTES:
                    to.write(pending)
                    pending.clear()
        to.write(pending)
        return int(cursor.rowcount)


def copy_in(
    connection: Connection, table: str, columns: Sequence[str], source: BufferedIOBase
) -> int:
    with _cursor(connection) as cursor:
        statement = f"COPY {_columns_of(connection, table, columns)} FROM STDIN"
        with cursor.copy(statement) as copy:
            while chunk := source.read(_CHUNK_BYTES):
                copy.write(chunk)
        return int(cursor.rowcount)


def last_id(connection: Connection, table: str) -> int | None:
    """Return the highest id ever given, which a deleted row may have had."""
    if not (counter := connection.execute(_COUNTER, {"table": table}).first()):
        return None
    query = text(f"SELECT last_value FROM {counter.sequence} WHERE is_called")
    found: int | None = connection.scalar(query)
    return found


def count_on_from(connection: Connection, table: str, last_given: int) -> None:
    if counter := connection.execute(_COUNTER, {"table": table}).first():
        quoted = connection.dialect.identifier_preparer.quote(table)
        highest = connection.scalar(text(f"SELECT max({counter.name}) FROM {quoted}")) or 0
        if last := max(last_given, highest):
            values = {"sequence": counter.sequence, "last": last}
            connection.execute(text("SELECT setval(:sequence, :last)"), values)


@contextmanager
def keys_checked_at_end(connection: Connection, tables: Sequence[str]) -> Iterator[None]:
    """One join checks a key far faster than a trigger on each row, and needs no order."""
    keys = connection.execute(_FOREIGN_KEYS, {"tables": list(tables)}).all()
    for table, name, _ in keys:
        connection.execute(text(f"ALTER TABLE {table} DROP CONSTRAINT {name}"))
    yield
    for table, name, definition in keys:
        connection.execute(text(f"ALTER TABLE {table} ADD CONSTRAINT {name} {definition}"))
    quote = connection.dialect.identifier_preparer.quote
    connection.execute(text(f"ANALYZE {', '.join(map(quote, tables))}"))


def _columns_of(connection: Connection, table: str, columns: Sequence[str]) -> str:
    quote = connection.dialect.identifier_preparer.quote
    return f"{quote(table)} ({', '.join(map(quote, columns))})"


@contextmanager
def _cursor(connection: Connection) -> Iterator[Any]:
    """Give the driver's own cursor, and raise its errors as SQLAlchemy would."""
    connection.exec_driver_sql("; ".join(f"SET LOCAL {k} = '{v}'" for k, v in _SPELLING.items()))
    driver_error = connection.dialect.loaded_dbapi.Error
    cursor = connection.connection.cursor()
    try:
        yield cursor
    except driver_error as error:
        raise DBAPIError.instance(None, None, error, driver_error) from None
    finally:
        cursor.close()
