"""What catalogue templates are cut from: events' picks, and the raw samples kept around them."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import asdict
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, func, select

from pillan.formats.miniseed import RECORD_BYTES, decode, encode
from pillan.model.catalogue import Pick
from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.store.catalogue import picks_of
from pillan.store.conditions import within
from pillan.store.database import overwrite
from pillan.store.tables import detections, events, template_sources, templates
from pillan.store.template_states import FACTS
from pillan.store.templates import IS_CURRENT


class PickedEvent(NamedTuple):
    event_id: int
    origin_ns: int
    picks: tuple[Pick, ...]


class EventChoice(NamedTuple):
    span: Span
    classes: frozenset[EventClass] | None = None
    min_magnitude: float | None = None
    event_ids: Collection[int] = ()


def catalogue_events(
    connection: Connection, volcano_id: str, choice: EventChoice
) -> Iterator[PickedEvent]:
    """Yield the chosen imported events in time order, with picks or without."""
    own = events.c
    query = (
        select(own.id, detections.c.time, detections.c.detail)
        .join_from(events, detections)
        .where(own.volcano == volcano_id, own.catalogued)
        .where(*within(own.time, choice.span))
        .where(detections.c.kind == DetectionKind.CATALOGUE)
    )
    if choice.classes is not None:
        query = query.where(own.event_class.in_(sorted(choice.classes)))
    elif not choice.event_ids:
        query = query.where(own.event_class != EventClass.NOISE)
    if choice.min_magnitude is not None:
        query = query.where(own.magnitude >= choice.min_magnitude)
    if choice.event_ids:
        query = query.where(own.id.in_(choice.event_ids))
    for event_id, origin_ns, detail in connection.execute(query.order_by(own.time, own.id)):
        yield PickedEvent(event_id, origin_ns, picks_of(detail))


def templates_by_event(connection: Connection, volcano_id: str) -> dict[int, Row[Any]]:
    """Return the catalogue templates, each by the id that its event has now."""
    query = (
        FACTS.add_columns(func.coalesce(events.c.merged_into, events.c.id).label("now_id"))
        .join_from(templates, events, events.c.id == templates.c.event_id)
        .where(templates.c.volcano == volcano_id, IS_CURRENT)
    )
    return {row.now_id: row for row in connection.execute(query)}


def store_source(
    connection: Connection, event_id: int, picks: Iterable[Pick], segments: Iterable[Segment]
) -> None:
    row = {
        "event_id": event_id,
        "picks": [asdict(pick) for pick in picks],
        "records": b"".join(raw for segment in segments for raw in encode(segment)),
    }
    overwrite(connection, template_sources, [row])


def stored_source(connection: Connection, event_id: int) -> tuple[tuple[Pick, ...], list[Segment]]:
    row = connection.execute(select(template_sources).filter_by(event_id=event_id)).first()
    if row is None:
        return (), []
    starts = range(0, len(row.records), RECORD_BYTES)
    decoded = (decode(row.records[first : first + RECORD_BYTES]) for first in starts)
    return tuple(Pick(**each) for each in row.picks), list(filter(None, decoded))
