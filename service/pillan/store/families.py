"""Families: their stacks, their members, and merging two."""

from collections import Counter
from collections.abc import Collection, Mapping
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import (
    BindParameter,
    ColumnElement,
    Connection,
    Executable,
    bindparam,
    case,
    func,
    select,
)

from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind
from pillan.model.event import CORE_AUTHORITIES, Authority
from pillan.model.spans import Span
from pillan.model.time import parse_time
from pillan.model.waveforms import Waveforms
from pillan.store.blobs import pack_waveforms, unpack_waveforms
from pillan.store.conditions import within
from pillan.store.progress import raise_family_revision
from pillan.store.tables import detections, events, families, templates, volcanoes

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
IS_CORE = events.c.family_by.in_(CORE_AUTHORITIES)
# A family that an analyst merged keeps its stack and template, as a branch of its successor.
IS_COMPARED = (
    families.c.retired.is_(None)
    & families.c.source_name.is_(None)
    & (families.c.merged_into.is_(None) | families.c.stack.is_not(None))
)
_STACKED_IN = func.coalesce(events.c.branch_id, events.c.family_id)

# These run for every event, and building one takes longer than running it.
_IDS: BindParameter[list[int]] = bindparam("ids", expanding=True)
_SUCCESSORS = select(families.c.id, families.c.merged_into).where(
    families.c.id.in_(_IDS), families.c.merged_into.is_not(None)
)
_FAMILIES_OF = select(events.c.family_id).where(events.c.id.in_(_IDS))
_JOIN = events.update().where(events.c.id == bindparam("event_id"))
_TRIGGERED = (
    select(
        *events.c["id", "time", "event_class"],
        detections.c.detail,
        detections.c.event_class.label("automatic_class"),
    )
    .join_from(events, detections)
    .where(detections.c.kind == DetectionKind.TRIGGER)
)
_MEMBERS = _TRIGGERED.where(events.c.id.in_(_IDS))
_EARTHQUAKES = _TRIGGERED.where(
    events.c.volcano == bindparam("volcano_id"),
    events.c.time >= bindparam("start_ns"),
    events.c.time < bindparam("end_ns"),
    events.c.event_class != EventClass.NOISE,
)
_FIRST_EARTHQUAKES = _EARTHQUAKES.order_by(events.c.time).limit(bindparam("limit"))
_LAST_ORPHANS = (
    _EARTHQUAKES.where(events.c.family_by.is_(None) | ~IS_CORE)
    .order_by(events.c.time.desc())
    .limit(bindparam("limit"))
)
_NO_LIMIT = 2**31 - 1


class Member(NamedTuple):
    """A triggered event, with what is needed to cut its waveforms from the archive."""

    event_id: int
    time_ns: int
    event_class: str
    onsets_ns: dict[str, int]
    automatic_class: str = EventClass.UNKNOWN


class StackState(NamedTuple):
    size: int
    """The members that were stacked."""
    recipe: str | None
    version: int
    """Differs whenever the stack does."""
    from_repeats: bool


def stack_states(
    connection: Connection, volcano_id: str, since_revision: int | None = None
) -> dict[int, StackState | None]:
    """Return the families that events are compared with, or those changed since a revision.

    One that has been merged or retired meanwhile is None.
    """
    own = families.c
    query = select(own.id, own.stack_size, own.recipe, own.version, own.from_repeats, IS_COMPARED)
    query = query.where(IS_COMPARED if since_revision is None else own.revision > since_revision)
    rows = connection.execute(query.where(own.volcano == volcano_id))
    return {key: StackState(*state) if is_in else None for key, *state, is_in in sorted(rows)}


def successors(connection: Connection, family_ids: Collection[int]) -> dict[int, int]:
    """Return, for each of the families that was merged, the one that it is part of now."""
    rows = connection.execute(_SUCCESSORS, {"ids": list(family_ids)}) if family_ids else ()
    return {row.id: row.merged_into for row in rows}


def successor_of(family_id: ColumnElement[int] | int) -> ColumnElement[int]:
    """In SQL: the id itself, or its successor's."""
    named = families.alias()
    query = select(func.coalesce(named.c.merged_into, named.c.id)).where(named.c.id == family_id)
    return query.correlate_except(named).scalar_subquery()


def labels(connection: Connection, family_ids: Collection[int]) -> dict[int, tuple[object, ...]]:
    """Return each family's label, and its class if an analyst gave it."""
    own = families.c
    query = select(own.id, own.label, own.class_by, own.event_class).where(own.id.in_(family_ids))
    return {
        row.id: (row.label, row.event_class if row.class_by == Authority.ANALYST else None)
        for row in connection.execute(query)
    }


def active_in(connection: Connection, volcano_id: str, span: Span) -> set[int]:
    """Return the families that have a core member in `span`."""
    query = select(_STACKED_IN).distinct().where(events.c.volcano == volcano_id)
    query = query.where(*within(events.c.time, span), IS_CORE)
    return set(filter(None, connection.scalars(query)))


def load_stack(connection: Connection, family_id: int) -> Waveforms | None:
    blob = connection.scalar(select(families.c.stack).filter_by(id=family_id))
    return None if blob is None else unpack_waveforms(blob)


def core_members(connection: Connection, family_id: int, limit: int) -> list[Member]:
    """Return the earliest of the members that joined by their own triggered waveforms."""
    return _members(connection, _core_members(), family_id=family_id, limit=limit)


def members(connection: Connection, event_ids: Collection[int]) -> list[Member]:
    return _members(connection, _MEMBERS, ids=list(event_ids))


def triggered_in(connection: Connection, volcano_id: str, span: Span, limit: int) -> list[Member]:
    """Return the first triggered earthquakes of `span`, in a family or not."""
    where = {"volcano_id": volcano_id, **span._asdict()}
    return _members(connection, _FIRST_EARTHQUAKES, **where, limit=limit)


def orphans(
    connection: Connection, volcano_id: str, span: Span, limit: int | None = None
) -> list[Member]:
    """Return the latest triggered earthquakes in `span` that are no core member, in time order."""
    limit = _NO_LIMIT if limit is None else limit
    where = {"volcano_id": volcano_id, **span._asdict()}
    return _members(connection, _LAST_ORPHANS, **where, limit=limit)[::-1]


def onsets_in(detail: Mapping[str, Any]) -> dict[str, int]:
    """Return the onsets by channel, given a trigger's detail."""
    return {each["channel"]: parse_time(each["onset"]) for each in detail["channels"]}


def found_family(connection: Connection, volcano_id: str) -> int:
    statement = families.insert().returning(families.c.id)
    family_id: int = connection.execute(statement, {"volcano": volcano_id}).scalar_one()
    return family_id


def join_family(connection: Connection, family_id: int, correlations: Mapping[int, float]) -> None:
    """Make events core members, given their correlations by event id."""
    branch_id = None
    if merged := successors(connection, [family_id]):
        branch_id, family_id = family_id, merged[family_id]
    growth = Counter({family_id: len(correlations)})
    growth.subtract(filter(None, connection.scalars(_FAMILIES_OF, {"ids": list(correlations)})))
    joined = {"family_id": family_id, "branch_id": branch_id, "family_by": Authority.WAVEFORM}
    connection.execute(
        _JOIN,
        [joined | {"event_id": key, "correlation": round(e, 4)} for key, e in correlations.items()],
    )
    resize_families(connection, growth)


def save_stack(
    connection: Connection,
    family_id: int,
    stack: Waveforms,
    size: int,
    recipe: str,
    provenance_id: int,
    event_class: EventClass | None = None,
    *,
    from_repeats: bool = False,
) -> None:
    """Store a stack of `size` members, and their class unless an analyst gave the family one."""
    own = families.c
    is_kept = own.class_by == Authority.ANALYST
    statement = families.update().filter_by(id=family_id)
    if event_class is not None:
        statement = statement.values(
            event_class=case((is_kept, own.event_class), else_=event_class.value)
        )
    connection.execute(
        statement.values(
            stack=pack_waveforms(stack),
            stack_size=size,
            from_repeats=from_repeats,
            version=own.version + 1,
            recipe=recipe,
            provenance_id=provenance_id,
        )
    )
    mark_changed(connection, [family_id])


def mark_changed(connection: Connection, family_ids: Collection[int], **values: object) -> None:
    """Set columns of one volcano's families, and have every tracker reload them."""
    chosen = families.c.id.in_(family_ids)
    if volcano_id := connection.scalar(select(families.c.volcano).where(chosen).limit(1)):
        raise_family_revision(connection, volcano_id)
        revision = select(volcanoes.c.family_revision).filter_by(id=volcano_id).scalar_subquery()
        connection.execute(families.update().where(chosen).values(revision=revision, **values))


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
    mark_changed(connection, merged_ids, reference_id=None, reference=None)


def resize_families(connection: Connection, growth: Mapping[int, int]) -> None:
    """Change sizes by `growth`, and look up the first and last times again."""
    if growth:
        rows = [{"family_id": key, "growth": each} for key, each in sorted(growth.items())]
        connection.execute(_RESIZE, rows)


@cache
def _core_members() -> Executable:
    family_id = bindparam("family_id", type_=families.c.id.type)
    query = _TRIGGERED.where(events.c.family_id == successor_of(family_id), IS_CORE)
    return query.where(family_id == _STACKED_IN).order_by(events.c.time).limit(bindparam("limit"))


def _members(connection: Connection, query: Executable, **values: object) -> list[Member]:
    return [
        Member(row.id, row.time, row.event_class, onsets_in(row.detail), row.automatic_class)
        for row in connection.execute(query, values)
    ]
