"""The pairs of stations, and their values of dv/v."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, select

from pillan.dvv.tables import dvv_values, noise_pairs
from pillan.model.noise import NETWORK, Flag, Value
from pillan.model.spans import Span
from pillan.store.conditions import within
from pillan.store.span_sets import ALWAYS
from pillan.store.tables import provenance

_MEASURES = Value._fields[2:]
_READ_AT_ONCE = 2000


class Basis(NamedTuple):
    """What a pair's values were measured against."""

    reference_start: int | None = None
    reference_end: int | None = None
    reference_days: int = 0
    provisional: bool = False
    problem: str | None = None
    """Why some days have no value."""


class Pair(NamedTuple):
    id: int
    name: str
    due_from_ns: int | None
    revision: int
    settings: dict[str, Any] | None
    """Those that the stored values were measured with."""
    basis: Basis


def pair_id(connection: Connection, volcano_id: str, name: str) -> int:
    """Return the pair's id, entering it if it is new. It needs the volcano's turn to write."""
    key = {"volcano": volcano_id, "name": name}
    found: int | None = connection.scalar(select(noise_pairs.c.id).filter_by(**key))
    if found is None:
        found = connection.execute(
            noise_pairs.insert().returning(noise_pairs.c.id), key
        ).scalar_one()
    return found


def read_pairs(connection: Connection, volcano_id: str) -> list[Pair]:
    """Return the pairs in order of name, and last the network."""
    query = select(noise_pairs, provenance.c.settings).outerjoin_from(noise_pairs, provenance)
    pairs = [
        Pair(
            row.id,
            row.name,
            row.due_from,
            row.revision,
            row.settings,
            Basis(*(row._mapping[name] for name in Basis._fields)),
        )
        for row in connection.execute(query.where(noise_pairs.c.volcano == volcano_id))
    ]
    return sorted(pairs, key=lambda each: (each.name == NETWORK, each.name))


def mark_due(connection: Connection, own_id: int, day_ns: int) -> None:
    due_ns = connection.scalar(select(noise_pairs.c.due_from).filter_by(id=own_id))
    earliest_ns = day_ns if due_ns is None else min(due_ns, day_ns)
    statement = noise_pairs.update().filter_by(id=own_id)
    connection.execute(statement.values(due_from=earliest_ns, revision=noise_pairs.c.revision + 1))


def store_values(
    connection: Connection,
    pair: Pair,
    from_ns: int,
    values: Iterable[Value],
    basis: Basis,
    provenance_id: int,
) -> bool:
    """Replace a pair's values from a day on. Returns False, and stores none, if it has changed."""
    done = noise_pairs.update().filter_by(id=pair.id, revision=pair.revision)
    state = {"due_from": None, "revision": pair.revision + 1, "provenance_id": provenance_id}
    if not connection.execute(done, state | basis._asdict()).rowcount:
        return False
    own = dvv_values.c
    connection.execute(dvv_values.delete().where(own.pair_id == pair.id, own.day >= from_ns))
    rows = [
        {"pair_id": pair.id, "day": each.day_ns, "accepted": each.accepted}
        | {"flags": ",".join(each.flags)}
        | dict(zip(_MEASURES, each[2:], strict=True))
        for each in values
    ]
    if rows:
        connection.execute(dvv_values.insert(), rows)
    return True


def value_of(row: Row[Any]) -> Value:
    flags = tuple(Flag(each) for each in row.flags.split(",") if each)
    return Value(row.day, flags, *(getattr(row, name) for name in _MEASURES))


def read_values(
    connection: Connection, volcano_id: str, name: str = NETWORK, span: Span = ALWAYS
) -> list[Value]:
    own, pairs = dvv_values.c, noise_pairs.c
    query = (
        select(dvv_values).join(noise_pairs).where(pairs.volcano == volcano_id, pairs.name == name)
    )
    query = query.where(*within(own.day, span)).order_by(own.day)
    return [value_of(row) for row in connection.execute(query)]


def values_by_day(
    connection: Connection, volcano_id: str, span: Span = ALWAYS
) -> Iterator[dict[str, Value]]:
    """Yield each day's values by pair, without the network's."""
    own, pairs = dvv_values.c, noise_pairs.c
    query = select(dvv_values, pairs.name).join_from(dvv_values, noise_pairs)
    query = query.where(pairs.volcano == volcano_id, pairs.name != NETWORK)
    query = query.where(*within(own.day, span)).order_by(own.day, pairs.name)
    with connection.execute(query.execution_options(yield_per=_READ_AT_ONCE)) as rows:
        for _, same_day in groupby(rows, lambda row: row.day):
            yield {row.name: value_of(row) for row in same_day}
