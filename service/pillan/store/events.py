"""Loading a span's events with their detections, and saving what changed."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from sqlalchemy import Connection, Row, bindparam, func, select

from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind
from pillan.model.event import Detection, Event
from pillan.model.measures import EVENT_MEASURES
from pillan.model.spans import Span
from pillan.science.detection.association import REACH_NS, EventAssociator
from pillan.store.families import Member, resize_families, successors
from pillan.store.tables import detections, events, templates

# An event that moves may meet a neighbour in its turn.
_MARGIN_NS = 3 * REACH_NS
_MANY_ROWS = 500
_COLUMNS = [
    each.name for each in fields(Event) if each.name not in ("id", "detections", "measures")
]

_UNMEASURED = dict.fromkeys(EVENT_MEASURES)
_IN_SPAN = (
    (events.c.volcano == bindparam("volcano_id"))
    & (events.c.time >= bindparam("start"))
    & (events.c.time < bindparam("end"))
    & events.c.merged_into.is_(None)
)
_EVENTS = select(events.c.id, *(events.c[name] for name in (*_COLUMNS, *EVENT_MEASURES))).where(
    _IN_SPAN
)
_DETECTIONS = (
    select(detections, templates.c.family_id)
    .select_from(
        events.join(detections).outerjoin(templates, templates.c.id == detections.c.template_id)
    )
    .where(_IN_SPAN)
    .order_by(detections.c.id)
)
_INSERT_EVENTS = events.insert().returning(events.c.id, sort_by_parameter_order=True)
_UPDATE_EVENTS = events.update().where(events.c.id == bindparam("row_id"))
_MOVE_DETECTIONS = detections.update().where(detections.c.id == bindparam("row_id"))
_DELETE_DETECTIONS = detections.delete().where(detections.c.id == bindparam("row_id"))


@contextmanager
def editing_events(
    connection: Connection, volcano_id: str, span: Span
) -> Iterator[EventAssociator]:
    """Give the events in and around `span`, and afterwards store what was done to them.

    Every automatic change to an event goes through here, inside the volcano's write transaction.
    A detection's time must be whole microseconds (`as_stored`).
    """
    loaded = _load(connection, volcano_id, span)
    rows_before = {event: _row(event) for event in loaded}
    homes_before = {each.id: event.id for event in loaded for each in event.detections}
    timeline = EventAssociator(loaded)
    yield timeline
    _follow_merges(connection, timeline.events)
    _insert_events(connection, volcano_id, [each for each in timeline.events if each.id is None])
    for absorbed, survivor in timeline.absorbed:
        absorbed.merged_into = survivor.id
    for event in loaded:
        event.summarise()
    updates = [
        {"row_id": each.id} | _row(each) for each in loaded if _row(each) != rows_before[each]
    ]
    if updates:
        connection.execute(_UPDATE_EVENTS, updates)
    _save_detections(connection, timeline.events, homes_before)
    _update_families(connection, timeline.events, rows_before)


def settle_members(connection: Connection, volcano_id: str, members: Iterable[Member]) -> None:
    """Let events that have just joined a family absorb what was listed apart but is theirs."""
    for each in members:
        with editing_events(connection, volcano_id, Span(each.time_ns, each.time_ns)) as timeline:
            timeline.reconsider(each.time_ns)


def _load(connection: Connection, volcano_id: str, span: Span) -> list[Event]:
    where = {
        "volcano_id": volcano_id,
        "start": span.start_ns - _MARGIN_NS,
        "end": span.end_ns + _MARGIN_NS,
    }
    by_id = {
        row.id: Event(
            id=row.id, measures=_measures(row), **dict(zip(_COLUMNS, row[1:], strict=False))
        )
        for row in connection.execute(_EVENTS, where)
    }
    for row in connection.execute(_DETECTIONS, where) if by_id else ():
        by_id[row.event_id].detections.append(
            Detection(
                DetectionKind(row.kind),
                row.time,
                EventClass(row.event_class),
                row.stations,
                _measures(row),
                row.template_id,
                row.correlation,
                row.magnitude,
                row.detail,
                row.provenance_id,
                row.family_id or row.detail.get("family_id"),
                row.id,
            )
        )
    return list(by_id.values())


def _measures(row: Row[Any]) -> dict[str, float | None]:
    return {name: value for name in EVENT_MEASURES if (value := getattr(row, name)) is not None}


def _follow_merges(connection: Connection, current: list[Event]) -> None:
    """A family that an analyst merged keeps its template, whose matches go to the successor."""
    matches = [each for event in current for each in event.detections if each.family_id]
    merged = successors(connection, {each.family_id or 0 for each in matches})
    for each in matches:
        if each.family_id in merged:
            each.branch_id, each.family_id = each.family_id, merged[each.family_id]


def _row(event: Event) -> dict[str, Any]:
    return {name: getattr(event, name) for name in _COLUMNS} | _UNMEASURED | event.measures


def _insert_events(connection: Connection, volcano_id: str, new: list[Event]) -> None:
    for event in new:
        event.summarise()
    if not new:
        return
    rows = _without_empty_columns([{"volcano": volcano_id} | _row(event) for event in new])
    ids: Iterable[int]
    if connection.dialect.name == "sqlite" and len(new) > 1:
        # SQLite returns ids in order only row by row. It has one writer, so they are consecutive.
        connection.execute(events.insert(), rows)
        last_id = connection.execute(select(func.max(events.c.id))).scalar_one()
        ids = range(last_id - len(new) + 1, last_id + 1)
    else:
        ids = connection.scalars(_INSERT_EVENTS, rows)
    for event, event_id in zip(new, ids, strict=True):
        event.id = event_id


def _without_empty_columns(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """An import leaves most columns empty, and binding them takes longer than storing the rest."""
    if len(rows) < _MANY_ROWS:
        return rows
    filled = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    return [{name: row[name] for name in filled} for row in rows]


def _save_detections(
    connection: Connection, current: list[Event], homes_before: dict[int | None, int | None]
) -> None:
    placed = [(event.id, each) for event in current for each in event.detections]
    homes = {each.id: event_id for event_id, each in placed if each.id is not None}
    gone = [{"row_id": each} for each in homes_before.keys() - homes.keys()]
    moved = [
        {"row_id": each, "event_id": home}
        for each, home in homes.items()
        if home != homes_before[each]
    ]
    new = [_detection_row(event_id, each) for event_id, each in placed if each.id is None]
    for statement, rows in (
        (_DELETE_DETECTIONS, gone),
        (_MOVE_DETECTIONS, moved),
        (detections.insert(), _without_empty_columns(new)),
    ):
        if rows:
            connection.execute(statement, rows)


def _detection_row(event_id: int | None, detection: Detection) -> dict[str, Any]:
    return {
        "event_id": event_id,
        "kind": detection.kind.value,
        "time": detection.time_ns,
        "event_class": detection.event_class.value,
        "stations": detection.stations,
        **_UNMEASURED,
        **detection.measures,
        "template_id": detection.template_id,
        "correlation": detection.correlation,
        "magnitude": detection.magnitude,
        "detail": detection.detail,
        "provenance_id": detection.provenance_id,
    }


def _update_families(
    connection: Connection, current: list[Event], rows_before: dict[Event, dict[str, Any]]
) -> None:
    growth: Counter[int | None] = Counter()
    for event in {*current, *rows_before}:
        before = rows_before.get(event, {"family_id": None, "time": None})
        if (before["family_id"], before["time"]) != (event.family_id, event.time):
            growth[before["family_id"]] -= 1
            growth[event.family_id] += 1
    resize_families(connection, {key: each for key, each in growth.items() if key is not None})
