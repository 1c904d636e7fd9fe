"""Daily counts, and the days that they cover."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, bindparam, case, func, select

from pillan.model.arrays import Integers
from pillan.model.classes import EventClass
from pillan.model.counts import DailyCount
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.science.rates.bins import Coverage
from pillan.science.rates.catalogue_gaps import missing_records
from pillan.store.bulk import read_arrays
from pillan.store.catalogue_exposure import replace_exposure
from pillan.store.history_revision import mark_history_changed
from pillan.store.tables.history import daily_counts
from pillan.store.tally import Tally

COUNTS = "counts"
"""The `source` of their exposure."""

TOTAL = "all"
"""Stored as the class of a count that has none."""

MAX_COUNTED_EVENTS = 5_000_000
"""For each volcano. The rules hold every counted event in memory."""

_own = daily_counts.c
_CODES = {each.value: code for code, each in enumerate(EventClass)}


class CountColumns(NamedTuple):
    starts_ns: Integers
    ends_ns: Integers
    classes: Integers
    """Each is an index into `EventClass`."""
    events: Integers


def read_count_columns(connection: Connection, volcano_id: str) -> CountColumns:
    """Return them in time order."""
    classes = case(_CODES, value=_own.event_class, else_=_CODES[EventClass.UNKNOWN])
    wanted = [_own.start_time, _own.end_time, classes, _own["count"]]
    columns = read_arrays(connection, wanted, _own.volcano == volcano_id)
    order = np.lexsort((columns[2], columns[1]))
    return CountColumns._make(each[order] for each in columns)


def store_counts(
    connection: Connection,
    volcano_id: str,
    given: Sequence[DailyCount],
    *,
    replace_all: bool = False,
) -> tuple[Tally, list[Span]]:
    """Store counts. Return the tally, and the runs of zeros that are taken as missing records.

    Each revises the stored one of its day and class. A day's total and its counts by class are of
    the same events, so they replace each other.
    """
    fresh = {(each.day_ns, each.event_class or TOTAL): (each.events, *each.span) for each in given}
    days_ns = {each.day_ns for each in given}
    classed_ns = {each.day_ns for each in given if each.event_class}
    fresh = {
        key: each for key, each in fresh.items() if key[1] != TOTAL or key[0] not in classed_ns
    }
    query = select(*_own["id", "day", "event_class", "count", "start_time", "end_time"])
    tally, gone = Tally(), []
    for row_id, day_ns, name, *values in connection.execute(query.filter_by(volcano=volcano_id)):
        if fresh.get((day_ns, name)) == tuple(values):
            del fresh[day_ns, name]
            tally.unchanged += 1
        elif (day_ns, name) in fresh:
            gone.append({"row_id": row_id})
            tally.revised += 1
        elif replace_all or (day_ns in days_ns and (name == TOTAL or day_ns not in classed_ns)):
            gone.append({"row_id": row_id})
            tally.removed += 1
    tally.new = len(fresh) - tally.revised
    if gone:
        connection.execute(daily_counts.delete().where(_own.id == bindparam("row_id")), gone)
    if fresh:
        names = "volcano", "day", "event_class", "count", "start_time", "end_time"
        rows = [dict(zip(names, (volcano_id, *k, *e), strict=True)) for k, e in fresh.items()]
        connection.execute(daily_counts.insert(), rows)
    total = connection.scalar(select(func.sum(_own["count"])).filter_by(volcano=volcano_id))
    if (total or 0) > MAX_COUNTED_EVENTS:
        raise InputError(f"The counts would pass the limit of {MAX_COUNTED_EVENTS:,} events.")
    stored = read_count_columns(connection, volcano_id)
    listed = Coverage(np.column_stack([stored.starts_ns, stored.ends_ns]))
    missing = missing_records(np.column_stack(stored[:2])[stored.events > 0], listed)
    if replace_exposure(connection, volcano_id, COUNTS, (listed - missing).spans) or tally.changed:
        mark_history_changed(connection, volcano_id)
    return tally, missing.spans
