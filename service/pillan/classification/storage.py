"""The events that a person has classed and a trigger has measured."""

from math import inf

from sqlalchemy import Connection, and_, select

from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind
from pillan.model.event import Authority
from pillan.model.spans import Span
from pillan.science.description.frequency_index import FrequencyIndex
from pillan.science.description.line_fit import Labelled
from pillan.store.conditions import during
from pillan.store.tables import detections, events


def labelled_events(
    connection: Connection, volcano_id: str, span: Span
) -> tuple[list[Labelled], int]:
    """Return them in time order, and the number of labelled events that have no index."""
    own, trigger = events.c, detections.c
    measured = and_(trigger.event_id == own.id, trigger.kind == DetectionKind.TRIGGER.value)
    query = (
        select(own.id, own.family_id, own.event_class, trigger.frequency_index, trigger.detail)
        .select_from(events.outerjoin(detections, measured))
        .where(during(events, volcano_id, span))
        .where(own.class_by.in_([Authority.ANALYST.value, Authority.CATALOGUE.value]))
        .where(own.event_class != EventClass.UNKNOWN.value, ~own.withdrawn)
        .order_by(own.time, own.id)
    )
    found, unmeasured = [], 0
    for event_id, family_id, name, value, detail in connection.execute(query):
        if value is None:
            unmeasured += 1
            continue
        low, high = detail.get("index_bounds", (value, value))
        index = FrequencyIndex(value, -inf if low is None else low, inf if high is None else high)
        group = ("family", family_id) if family_id else ("event", event_id)
        found.append(Labelled(EventClass(name), index, group))
    return found, unmeasured
