"""Families: their stacks, their members, and merging two."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, Select, bindparam, func, select

from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind
from pillan.model.event import Authority
from pillan.model.spans import Span
from pillan.model.time import parse_time
from pillan.model.waveforms import Waveforms
from pillan.store.blobs import pack_waveforms, unpack_waveforms
from pillan.store.progress import raise_family_revision
from pillan.store.tables import detections, events, families, templates

_OWN_EVENTS = events.c.family_id == families.c.id
_RESIZE = (
    families.update()
    .where(families.c.id == bindparam("family_id"))
    .values(
        size=families.c.size + bindparam("growth"),
        first_time=select(func.min(events.c.time)).where(_OWN_EVENTS).scalar_subquery(),
        last_time=select(func.max(events.c.time)).where(_OWN_EVENTS).scalar_subquery(),
    )
)
_IS_CORE = events.c.family_by.in_([Authority.WAVEFORM, Authority.ANALYST])


class Member(NamedTuple):
    """A triggered event, with what is needed to cut its waveforms from the archive."""

    event_id: int
    time_ns: int
    event_class: str
    onsets_ns: dict[str, int]


class StackState(NamedTuple):
    size: int
    """The members that were stacked."""
    recipe: str | None
    label: str | None
    version: int
    """Differs whenever the stack does."""


def stack_states(connection: Connection, volcano_id: str) -> dict[int, StackState]:
    """Return every family that has not been merged into another."""
    columns = families.c
    query = select(columns.id, columns.stack_size, columns.recipe, columns.label, columns.version)
    query = query.filter_by(volcano=volcano_id, merged_into=None).order_by(columns.id)
    return {row.id: StackState(*row[1:]) for row in connection.execute(query)}


def active_in(connection: Connection, volcano_id: str, span: Span) -> set[int]:
    """Return the families that have a core member in `span`."""
    query = select(events.c.family_id).distinct().filter_by(volcano=volcano_id)
    query = query.where(events.c.time >= span.start_ns, events.c.time < span.end_ns, _IS_CORE)
    return set(filter(None, connection.scalars(query)))


def load_stack(connection: Connection, family_id: int) -> Waveforms | None:
    blob = connection.scalar(select(families.c.stack).filter_by(id=family_id))
    return None if blob is None else unpack_waveforms(blob)


def core_members(connection: Connection, family_id: int, limit: int) -> list[Member]:
    """Return the earliest of the members that joined by their own triggered waveforms."""
    query = _triggered().where(events.c.family_id == family_id, _IS_CORE)
    return _members(connection, query.order_by(events.c.time).limit(limit))


def orphans(
    connection: Connection, volcano_id: str, span: Span, limit: int | None = None
) -> list[Member]:
    """Return the latest triggered earthquakes in `span` that are no core member, in time order."""
    query = _triggered().where(
        events.c.volcano == volcano_id,
        events.c.time >= span.start_ns,
        events.c.time < span.end_ns,
        events.c.event_class != EventClass.NOISE,
        events.c.family_by.is_(None) | ~_IS_CORE,
    )
    return _members(connection, query.order_by(events.c.time.desc()).limit(limit))[::-1]


def found_family(connection: Connection, volcano_id: str) -> int:
    statement = families.insert().returning(families.c.id)
    family_id: int = connection.execute(statement, {"volcano": volcano_id}).scalar_one()
    return family_id


def join_family(connection: Connection, family_id: int, correlations: Mapping[int, float]) -> None:
    """Make events core members, given their correlations by event id."""
    growth = Counter({family_id: len(correlations)})
    query = select(events.c.family_id).where(events.c.id.in_(correlations))
    growth.subtract(filter(None, connection.scalars(query)))
    connection.execute(
        events.update()
        .where(events.c.id == bindparam("event_id"))
        .values(family_id=family_id, family_by=Authority.WAVEFORM),
        [{"event_id": key, "correlation": round(each, 4)} for key, each in correlations.items()],
    )
    resize_families(connection, growth)


def save_stack(
    connection: Connection,
    family_id: int,
    stack: Waveforms,
    members: Sequence[Member],
    recipe: str,
    provenance_id: int,
) -> EventClass:
    """Store a new stack. Returns the family's class: its members' commonest known one."""
    votes = Counter(each.event_class for each in members if each.event_class != EventClass.UNKNOWN)
    event_class = EventClass(votes.most_common(1)[0][0] if votes else EventClass.UNKNOWN)
    statement = families.update().filter_by(id=family_id).returning(families.c.volcano)
    statement = statement.values(
        stack=pack_waveforms(stack),
        stack_size=len(members),
        version=families.c.version + 1,
        recipe=recipe,
        provenance_id=provenance_id,
        event_class=event_class.value,
    )
    raise_family_revision(connection, connection.execute(statement).scalar_one())
    return event_class


def merge_families(connection: Connection, survivor_id: int, merged_ids: Collection[int]) -> None:
    """Give the survivor the others' events and templates, and make their ids lead to it.

    The survivor is then to be restacked, which leaves it one template.
    """
    moved = connection.execute(
        events.update().where(events.c.family_id.in_(merged_ids)).values(family_id=survivor_id)
    )
    connection.execute(
        templates.update()
        .where(templates.c.family_id.in_(merged_ids))
        .values(family_id=survivor_id)
    )
    connection.execute(
        families.update()
        .where(families.c.id.in_(merged_ids) | families.c.merged_into.in_(merged_ids))
        .values(merged_into=survivor_id, size=0, first_time=None, last_time=None, stack=None)
    )
    resize_families(connection, {survivor_id: moved.rowcount})
    volcano_id = connection.scalar(select(families.c.volcano).filter_by(id=survivor_id))
    raise_family_revision(connection, str(volcano_id))


def resize_families(connection: Connection, growth: Mapping[int, int]) -> None:
    """Change sizes by `growth`, and look up the first and last times again."""
    if growth:
        rows = [{"family_id": key, "growth": each} for key, each in sorted(growth.items())]
        connection.execute(_RESIZE, rows)


def _triggered() -> Select[int, int, str, dict[str, object]]:
    return (
        select(events.c.id, events.c.time, events.c.event_class, detections.c.detail)
        .join_from(events, detections)
        .where(detections.c.kind == DetectionKind.TRIGGER)
    )


def _members(
    connection: Connection, query: Select[int, int, str, dict[str, object]]
) -> list[Member]:
    return [
        Member(
            row.id,
            row.time,
            row.event_class,
            {each["channel"]: parse_time(each["onset"]) for each in row.detail["channels"]},
        )
        for row in connection.execute(query)
    ]
