"""Which events the relocation job takes, and how many of them have come since it last ran."""

from typing import NamedTuple

from sqlalchemy import Connection, select

from pillan.model.spans import Span
from pillan.relocation.storage import Chosen
from pillan.relocation.tables import relocations
from pillan.store.span_sets import ALWAYS
from pillan.store.tables import events


class Newest(NamedTuple):
    span: Span
    events: int
    new_events: int
    """Those that were stored after the last one that is relocated."""


def newest_events(connection: Connection, volcano_id: str, limit: int, until_ns: int) -> Newest:
    wanted = Chosen(Span(ALWAYS.start_ns, until_ns)).of(volcano_id)
    query = select(events.c.id, events.c.time, relocations.c.event_id)
    query = query.outerjoin_from(events, relocations).where(wanted)
    rows = connection.execute(query.order_by(events.c.time.desc()).limit(limit)).all()
    last_id = max((row.event_id or 0 for row in rows), default=0)
    span = Span(rows[-1].time if rows else until_ns, until_ns)
    return Newest(span, len(rows), sum(row.id > last_id for row in rows))
