"""Column types that behave the same on SQLite and PostgreSQL."""

from datetime import datetime
from typing import Any

from sqlalchemy import (
    BigInteger,
    Column,
    DateTime,
    Dialect,
    ForeignKey,
    Integer,
    Text,
    TypeDecorator,
)

from pillan.model.time import from_datetime, to_datetime

Id = BigInteger().with_variant(Integer, "sqlite")
"""SQLite counts up only a key that is declared INTEGER."""

MAX_ID = 2**63 - 1


class Time(TypeDecorator[int]):
    """Nanoseconds in Python, and a UTC time stamp, to the microsecond, for other SQL clients."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: int | None, dialect: Dialect) -> datetime | None:
        return None if value is None else to_datetime(value)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> int | None:
        return None if value is None else from_datetime(value)


def volcano_column(*, primary_key: bool = False) -> Column[Any]:
    return Column(
        "volcano", Text, ForeignKey("volcanoes.id"), nullable=False, primary_key=primary_key
    )


def provenance_column(*, nullable: bool = False) -> Column[Any]:
    """The version and settings that made a row."""
    return Column("provenance_id", Id, ForeignKey("provenance.id"), nullable=nullable)


def changed_column() -> Column[int]:
    """Return a column that every insert and update stamps with the volcano's revision.

    One volcano's writes are serialised, so its stamps commit in order, and a reader in any process
    finds all that changed by asking for those above the last revision that it saw.
    """

    def revision(context: Any) -> int | None:
        found: int | None = context.root_connection.get_execution_options().get("revision")
        return found

    return Column("changed", BigInteger, default=revision, onupdate=revision)


def as_stored(time_ns: int) -> int:
    """Return the time as the database will give it back."""
    return time_ns - time_ns % 1000
