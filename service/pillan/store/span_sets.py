"""Sets of time spans in the database: what has been processed, and what is still due."""

from collections.abc import Iterable

from sqlalchemy import Connection, RowMapping, Table, select

from pillan.model.spans import Span, clip, merge, subtract
from pillan.model.time import SECOND_NS
from pillan.store.columns import as_stored

JOIN_NS = SECOND_NS // 20
"""Spans this close are one: a sample at 20 Hz."""

ALWAYS = Span(-8_000_000_000 * SECOND_NS, 8_000_000_000 * SECOND_NS)


class SpanSet:
    """The rows of a span table that have the values of `key`.

    `add` needs the whole key. With a part of it, `within` gives the union over the rest, and
    `remove` cuts them all.
    """

    def __init__(self, connection: Connection, table: Table, **key: object) -> None:
        self._connection, self._table, self._key = connection, table, key

    def within(self, window: Span = ALWAYS) -> list[Span]:
        rows = self._touching(window)
        return clip(merge((_span(row) for row in rows), JOIN_NS), window)

    def add(self, spans: Iterable[Span]) -> None:
        added = merge((Span(*map(as_stored, span)) for span in spans), JOIN_NS)
        if not added:
            return
        rows = self._touching(Span(added[0].start_ns - JOIN_NS, added[-1].end_ns + JOIN_NS))
        self._rewrite(rows, merge([*map(_span, rows), *added], JOIN_NS), self._key)

    def remove(self, span: Span) -> None:
        hole = Span(*map(as_stored, span))
        for row in self._touching(hole):
            key = {name: value for name, value in row.items() if name != "id"}
            self._rewrite([row], subtract([_span(row)], [hole]), key)

    def _touching(self, window: Span) -> list[RowMapping]:
        columns = self._table.c
        query = select(self._table).filter_by(**self._key)
        query = query.where(columns.end_time > window.start_ns, columns.start_time < window.end_ns)
        return list(self._connection.execute(query.order_by(columns.end_time)).mappings())

    def _rewrite(self, rows: list[RowMapping], spans: list[Span], key: dict[str, object]) -> None:
        """Make `rows` hold `spans`. The usual case, a span that grew, is one UPDATE."""
        table, held = self._table, {_span(row) for row in rows}
        wanted = set(spans)
        spare_ids = [row["id"] for row in rows if _span(row) not in wanted]
        new = [
            {"start_time": span.start_ns, "end_time": span.end_ns}
            for span in spans
            if span not in held
        ]
        while spare_ids and new:
            self._connection.execute(table.update().filter_by(id=spare_ids.pop()), new.pop())
        for spare_id in spare_ids:
            self._connection.execute(table.delete().filter_by(id=spare_id))
        if new:
            self._connection.execute(table.insert(), [key | times for times in new])


def _span(row: RowMapping) -> Span:
    return Span(row["start_time"], row["end_time"])
