"""Imported RSAM series."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from sqlalchemy import Connection, bindparam, func, select

from pillan.model.arrays import Floats, Integers
from pillan.model.rsam import RsamSeries
from pillan.model.spans import Span
from pillan.model.time import SECOND_NS
from pillan.store.conditions import during
from pillan.store.database import upsert
from pillan.store.span_sets import ALWAYS
from pillan.store.tables.rsam import rsam_values
from pillan.store.tally import Tally

_ROWS_AT_ONCE = 20_000
_own = rsam_values.c


def store_rsam(
    connection: Connection, volcano_id: str, given: Sequence[RsamSeries], *, replace_all: bool
) -> tuple[Tally, int | None]:
    """Store series. Return what that did, and the earliest time whose value it changed."""
    tally, changed_ns = Tally(), []
    insert = upsert(connection, rsam_values)
    insert = insert.on_conflict_do_update(
        index_elements=["volcano", "step_s", "channel", "time"], set_={"rsam": insert.excluded.rsam}
    )
    for series in given:
        key = {"volcano": volcano_id, "step_s": series.step_ns // SECOND_NS}
        key["channel"] = series.channel
        for first in range(0, series.values.size, _ROWS_AT_ONCE):
            times_ns = series.times_ns[first : first + _ROWS_AT_ONCE].tolist()
            values = series.values[first : first + _ROWS_AT_ONCE].tolist()
            query = select(_own.time, _own.rsam).filter_by(**key)
            query = query.where(_own.time.between(times_ns[0], times_ns[-1]))
            stored = dict(connection.execute(query).all())
            fresh = {t: v for t, v in zip(times_ns, values, strict=True) if stored.get(t) != v}
            revised = len(fresh.keys() & stored.keys())
            tally += Tally(len(fresh) - revised, revised, len(values) - len(fresh))
            if fresh:
                connection.execute(insert, [key | {"time": t, "rsam": v} for t, v in fresh.items()])
                changed_ns.append(min(fresh))
    if replace_all:
        delete = rsam_values.delete().where(_own.id == bindparam("gone"))
        lacking = _not_among(connection, volcano_id, given)
        while gone := list(islice(lacking, _ROWS_AT_ONCE)):
            connection.execute(delete, [{"gone": row_id} for row_id, _ in gone])
            tally.removed += len(gone)
            changed_ns.append(min(time_ns for _, time_ns in gone))
    return tally, min(changed_ns, default=None)


def _not_among(
    connection: Connection, volcano_id: str, given: Sequence[RsamSeries]
) -> Iterator[tuple[int, int]]:
    """Yield the id and the time of each stored value that `given` lacks."""
    wanted = {(each.step_ns // SECOND_NS, each.channel): each.times_ns for each in given}
    for step_s, channels in rsam_channels(connection, volcano_id).items():
        for channel in channels:
            query = select(_own.id, _own.time)
            query = query.filter_by(volcano=volcano_id, step_s=step_s, channel=channel)
            rows = np.array([tuple(row) for row in connection.execute(query)], dtype=np.int64)
            yield from rows[~np.isin(rows[:, 1], wanted.get((step_s, channel), []))].tolist()


def rsam_channels(connection: Connection, volcano_id: str) -> dict[int, list[str]]:
    """Return the names of the series, by their step in seconds."""
    found: dict[int, list[str]] = {}
    step_s = 0
    # Each look-up jumps through the index, where DISTINCT would read all of it.
    steps = select(func.min(_own.step_s)).filter_by(volcano=volcano_id)
    while step_s := connection.scalar(steps.where(_own.step_s > step_s)) or 0:
        names = select(func.min(_own.channel)).filter_by(volcano=volcano_id, step_s=step_s)
        name = ""
        while name := connection.scalar(names.where(_own.channel > name)) or "":
            found.setdefault(step_s, []).append(name)
    return found


def next_rsam_ns(connection: Connection, volcano_id: str, step_s: int, from_ns: int) -> int | None:
    query = select(_own.time).where(during(rsam_values, volcano_id, Span(from_ns, ALWAYS.end_ns)))
    found: int | None = connection.scalar(
        query.filter_by(step_s=step_s).order_by(_own.time).limit(1)
    )
    return found


def read_rsam(
    connection: Connection, volcano_id: str, step_s: int, channels: Sequence[str], span: Span
) -> tuple[Integers, Integers, Floats]:
    """Return each value's time, its channel's place among `channels`, and the value."""
    places = {name: place for place, name in enumerate(channels)}
    query = select(_own.time, _own.channel, _own.rsam).filter_by(step_s=step_s)
    query = query.where(during(rsam_values, volcano_id, span), _own.channel.in_(channels))
    rows = ((time_ns, places[name], value) for time_ns, name, value in connection.execute(query))
    table = np.fromiter(rows, dtype="i8,i8,f8")
    return table["f0"], table["f1"], table["f2"]
