"""Storing the daily correlation functions, and reading them a few at a time."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, func, or_, select

from pillan.dvv.storage import mark_due, pair_id
from pillan.dvv.tables import noise_days, noise_functions, noise_pairs
from pillan.model.noise import DailyFunction, Origin
from pillan.model.spans import Span
from pillan.store.conditions import within
from pillan.store.database import overwrite
from pillan.store.span_sets import ALWAYS
from pillan.store.tally import Tally

_READ_AT_ONCE = 64


def store_functions(
    connection: Connection,
    volcano_id: str,
    pair: str,
    functions: Sequence[DailyFunction],
    provenance_id: int,
    *,
    keep_fuller: bool = False,
) -> Tally:
    """Add or revise a pair's functions, one for each day, and mark its values as due.

    With `keep_fuller`, one that covers clearly more of its day stays: the archive may have been
    thinned since it was made.
    """
    own_id, own, tally = pair_id(connection, volcano_id, pair), noise_functions.c, Tally()
    days_ns = [each.day_ns for each in functions]
    query = select(noise_functions).where(own.pair_id == own_id, own.day.in_(days_ns))
    stored = {row.day: row for row in connection.execute(query)}
    rows = []
    for function in functions:
        samples = function.samples.astype("<f4").tobytes()
        if (old := stored.get(function.day_ns)) is None:
            tally.new += 1
        elif (old.samples == samples and _function(old)[2:] == function[2:]) or (
            keep_fuller and 0.9 * (old.coverage or 0) > (function.coverage or 0)
        ):
            tally.unchanged += 1
            continue
        else:
            tally.revised += 1
        rows.append(
            {"pair_id": own_id, "day": function.day_ns, "provenance_id": provenance_id}
            | {"rate_hz": function.rate_hz, "coverage": function.coverage}
            | {"origin": function.origin._asdict(), "samples": samples}
        )
    if rows:
        overwrite(connection, noise_functions, rows)
        mark_due(connection, own_id, min(days_ns))
    return tally


def read_functions(
    connection: Connection, own_id: int, span: Span = ALWAYS
) -> Iterator[DailyFunction]:
    """Yield a pair's functions in order of day."""
    own, start_ns = noise_functions.c, span.start_ns
    query = select(noise_functions).where(own.pair_id == own_id, own.day < span.end_ns)
    query = query.order_by(own.day).limit(_READ_AT_ONCE)
    while rows := connection.execute(query.where(own.day >= start_ns)).all():
        yield from map(_function, rows)
        start_ns = rows[-1].day + 1000


def first_day_ns(connection: Connection, own_id: int, min_coverage: float) -> int | None:
    """Return the first day with enough data, or failing that the first with any."""
    own = noise_functions.c
    first = select(own.day).filter_by(pair_id=own_id).order_by(own.day).limit(1)
    full = first.where(or_(own.coverage.is_(None), own.coverage >= min_coverage))
    found: int | None = connection.scalar(full)
    return connection.scalar(first) if found is None else found


def last_day_ns(connection: Connection, volcano_id: str) -> int | None:
    own = noise_functions.c
    last = select(func.max(own.day)).where(own.pair_id == noise_pairs.c.id).scalar_subquery()
    days_ns = connection.scalars(select(last).where(noise_pairs.c.volcano == volcano_id))
    return max((each for each in days_ns if each is not None), default=None)


def day_digests(connection: Connection, volcano_id: str, span: Span) -> dict[int, str]:
    own = noise_days.c
    inside = own.volcano == volcano_id, *within(own.day, span)
    return {row.day: row.digest for row in connection.execute(select(noise_days).where(*inside))}


def set_day_digest(connection: Connection, volcano_id: str, day_ns: int, digest: str) -> None:
    overwrite(connection, noise_days, [{"volcano": volcano_id, "day": day_ns, "digest": digest}])


def _function(row: Row[Any]) -> DailyFunction:
    parts: dict[str, Any] = {
        name: tuple(part) if isinstance(part, list) else part for name, part in row.origin.items()
    }
    samples = np.frombuffer(row.samples, "<f4")
    return DailyFunction(row.day, samples, row.rate_hz, Origin(**parts), row.coverage)
