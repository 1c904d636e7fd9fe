"""SQLite's rows as lines of COPY text, and back."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from io import BufferedIOBase
from itertools import islice
from typing import Any

from sqlalchemy import Boolean, Connection, DateTime, Float, LargeBinary, inspect, text
from sqlalchemy.types import TypeEngine

_NULL = r"\N"
_LETTERS = {"\\": "\\", "\b": "b", "\f": "f", "\n": "n", "\r": "r", "\t": "t", "\v": "v"}
_ESCAPES = str.maketrans({plain: "\\" + letter for plain, letter in _LETTERS.items()})
_PLAIN = {"\\" + letter: plain for plain, letter in _LETTERS.items()}
_ESCAPED = re.compile(r"\\[\\bfnrtv]")
_BYTES_MARK = r"\\x"
_BATCH_ROWS = 100  # a row may hold a template's waveforms


def copy_out(connection: Connection, table: str, columns: Sequence[str], to: BufferedIOBase) -> int:
    quote = connection.dialect.identifier_preparer.quote
    query = f"SELECT {', '.join(map(quote, columns))} FROM {quote(table)}"
    count = 0
    for rows in connection.exec_driver_sql(query).partitions(_BATCH_ROWS):
        to.write("".join("\t".join(map(_field, row)) + "\n" for row in rows).encode())
        count += len(rows)
    return count


def copy_in(
    connection: Connection, table: str, columns: Sequence[str], source: BufferedIOBase
) -> int:
    quote = connection.dialect.identifier_preparer.quote
    types = {each["name"]: each["type"] for each in inspect(connection).get_columns(table)}
    readers = [_reader(types[name]) for name in columns]
    names, marks = ", ".join(map(quote, columns)), ", ".join("?" * len(columns))
    statement = f"INSERT INTO {quote(table)} ({names}) VALUES ({marks})"
    rows = (_row(line, readers) for line in source)
    count = 0
    while batch := list(islice(rows, _BATCH_ROWS)):
        connection.exec_driver_sql(statement, batch)
        count += len(batch)
    return count


def last_id(connection: Connection, table: str) -> int | None:
    """Return the highest id ever given, which a deleted row may have had."""
    query = text("SELECT seq FROM sqlite_sequence WHERE name = :table")
    found: int | None = connection.scalar(query, {"table": table})
    return found


def count_on_from(connection: Connection, table: str, last_given: int) -> None:
    values = {"table": table, "last": max(last_given, last_id(connection, table) or 0)}
    if values["last"]:
        connection.execute(text("DELETE FROM sqlite_sequence WHERE name = :table"), values)
        connection.execute(text("INSERT INTO sqlite_sequence VALUES (:table, :last)"), values)


@contextmanager
def keys_checked_at_end(connection: Connection, tables: Sequence[str]) -> Iterator[None]:
    yield
    query = text("SELECT parent FROM pragma_foreign_key_check(:table)")
    for table in tables:
        if parent := connection.scalar(query, {"table": table}):
            raise ValueError(f"a row of {table} names one that {parent} lacks")


def _field(value: object) -> str:
    if value is None:
        return _NULL
    if isinstance(value, str):
        return value.translate(_ESCAPES)
    return _BYTES_MARK + value.hex() if isinstance(value, bytes) else repr(value)


def _row(line: bytes, readers: Sequence[Callable[[str], object]]) -> tuple[object, ...]:
    fields = zip(readers, line.decode().removesuffix("\n").split("\t"), strict=True)
    return tuple(None if field == _NULL else read(field) for read, field in fields)


def _reader(column_type: TypeEngine[Any]) -> Callable[[str], object]:
    if isinstance(column_type, Boolean):
        return lambda field: field in ("t", "1")
    if isinstance(column_type, DateTime):
        return _time
    if isinstance(column_type, LargeBinary):
        return lambda field: bytes.fromhex(field.removeprefix(_BYTES_MARK))
    return float if isinstance(column_type, Float) else _text


def _time(field: str) -> str:
    """SQLite compares times as text, so each must be spelt as SQLAlchemy spells it."""
    return datetime.fromisoformat(field.removesuffix("+00")).isoformat(" ", "microseconds")


def _text(field: str) -> str:
    return _ESCAPED.sub(lambda found: _PLAIN[found[0]], field) if "\\" in field else field
