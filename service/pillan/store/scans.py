"""The spans that templates have yet to be matched over. Thousands change in a few statements."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from sqlalchemy import Connection, bindparam, select

from pillan.model.spans import Span, merge, subtract
from pillan.store.columns import as_stored
from pillan.store.conditions import among
from pillan.store.span_sets import JOIN_NS
from pillan.store.tables import scans_due

_DELETE = scans_due.delete().where(scans_due.c.id == bindparam("row_id"))


def request_scans(
    connection: Connection, volcano_id: str, template_ids: Iterable[int], *spans: Span
) -> None:
    added = [Span(*map(as_stored, span)) for span in spans]
    _rewrite(connection, volcano_id, template_ids, lambda _, due: merge(due + added, JOIN_NS))


def clear_scans(connection: Connection, volcano_id: str, done: dict[int, list[Span]]) -> None:
    """Take spans, given by template id, from those that are due."""

    def left(template_id: int, due: list[Span]) -> list[Span]:
        return subtract(due, (Span(*map(as_stored, span)) for span in done[template_id]))

    _rewrite(connection, volcano_id, done, left)


def transfer_scans(
    connection: Connection, volcano_id: str, former_ids: list[int], heir_id: int
) -> None:
    statement = scans_due.delete().where(
        scans_due.c.volcano == volcano_id, scans_due.c.template_id.in_(former_ids)
    )
    rows = connection.execute(statement.returning(scans_due.c.start_time, scans_due.c.end_time))
    request_scans(connection, volcano_id, [heir_id], *(Span(*row) for row in rows.all()))


def _rewrite(
    connection: Connection,
    volcano_id: str,
    template_ids: Iterable[int],
    change: Callable[[int, list[Span]], list[Span]],
) -> None:
    ids, columns = list(template_ids), scans_due.c
    held: dict[int, dict[Span, int]] = defaultdict(dict)
    for some in among(columns.template_id, ids):
        for row in connection.execute(select(scans_due).where(columns.volcano == volcano_id, some)):
            held[row.template_id][Span(row.start_time, row.end_time)] = row.id
    gone, new = [], []
    for template_id in ids:
        before = held[template_id]
        after = change(template_id, list(before))
        gone += [{"row_id": row_id} for span, row_id in before.items() if span not in after]
        key = {"volcano": volcano_id, "template_id": template_id}
        new += [key | {"start_time": a, "end_time": b} for a, b in after if (a, b) not in before]
    for statement, rows in ((_DELETE, gone), (scans_due.insert(), new)):
        if rows:
            connection.execute(statement, rows)
