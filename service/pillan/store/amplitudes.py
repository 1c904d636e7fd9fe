"""Amplitudes by the minute, and the network's levels."""

from collections.abc import Mapping, Sequence
from functools import cache

from sqlalchemy import Connection, Delete, Table, bindparam

from pillan.model.spans import Span


def replace_rows(
    connection: Connection,
    table: Table,
    volcano_id: str,
    span: Span,
    rows: Sequence[Mapping[str, object]] = (),
) -> None:
    """Put `rows` in place of the volcano's whose `time` is in `span`."""
    connection.execute(_deletion(table), {"volcano_id": volcano_id, **span._asdict()})
    if rows:
        connection.execute(table.insert(), [{"volcano": volcano_id, **row} for row in rows])


@cache
def _deletion(table: Table) -> Delete:
    own = table.c
    inside = own.time >= bindparam("start_ns"), own.time < bindparam("end_ns")
    return table.delete().where(own.volcano == bindparam("volcano_id"), *inside)
