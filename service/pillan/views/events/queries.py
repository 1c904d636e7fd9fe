"""The `events` listing, and one event with its evidence."""

from typing import TYPE_CHECKING, Any, NamedTuple, cast

from sqlalchemy import ColumnElement, Connection, Row, and_, func, select
from typing_extensions import TypedDict

from pillan.location.tables import event_locations
from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind
from pillan.model.measures import EVENT_MEASURES
from pillan.model.time import TimeText, format_time
from pillan.queries.paging import Page, Window, query_page
from pillan.queries.planner_hints import if_rare, unindexed
from pillan.queries.selection import Selection
from pillan.store.conditions import IS_COUNTABLE, within
from pillan.store.lookup import current_family_id, row_by_id
from pillan.store.tables import (
    AWAITS_REVIEW,
    IS_REVIEWED,
    detections,
    events,
    provenance,
    templates,
)
from pillan.store.template_states import current_template
from pillan.store.templates import TemplateOwner
from pillan.views.events.locations import (
    EVENT_ERRORS,
    DepthAndSize,
    LocationRow,
    PickRow,
    depth_and_size,
    pick_rows,
    stored_location,
)

REPEATER_CORRELATION = 0.9
"""Above this, an event is a repeater in the strict sense."""

_Leading = TypedDict(
    "_Leading",
    {
        "id": int,
        "volcano": str,
        "time": TimeText,
        "class": EventClass,
        "class_by": str | None,
        "frequency_index": float | None,
        "detected_by": list[DetectionKind],
        "stations": int | None,
        "family": int | None,
        "correlation": float | None,
        "latitude": float | None,
        "longitude": float | None,
    },
)


if TYPE_CHECKING:  # mypy cannot follow fields that come from a list

    class _Measures(TypedDict):
        pass

else:
    _Measures = TypedDict("_Measures", dict.fromkeys(EVENT_MEASURES, float | None))


class EventRow(_Leading, DepthAndSize, _Measures):
    magnitude_error: float | None
    magnitude_type: str | None
    source_label: str | None
    template: int | None
    template_correlation: float | None
    relative_magnitude: float | None
    repeater: bool
    single_station: bool
    added_by: str | None


DetectionRow = TypedDict(
    "DetectionRow",
    {
        "kind": DetectionKind,
        "time": str,
        "class": EventClass,
        "stations": int | None,
        "frequency_index": float | None,
        "template": int | None,
        "correlation": float | None,
        "magnitude": float | None,
        "detail": dict[str, Any],
        "version": str | None,
        "settings": dict[str, Any] | None,
    },
)


class EventDetail(EventRow):
    withdrawn: bool
    location: LocationRow | None
    picks: list[PickRow]
    detections: list[DetectionRow]


class EventFilter(NamedTuple):
    classes: frozenset[EventClass] | None = None
    family_id: int | None = None
    detected_by: DetectionKind | None = None
    """The dual-band picker's single-station events are listed only when it is named."""
    min_magnitude: float | None = None
    repeaters: bool | None = None
    template_id: int | None = None
    """Those that a version of this template matched best."""
    reviewed: bool | None = None
    """Whether an analyst has given or confirmed the class."""


# A template's match with its own event has neither a family nor a `catalogue_correlation`.
_IS_REPEATER = (
    events.c.family_id.is_not(None)
    & (func.coalesce(events.c.correlation, 0) > REPEATER_CORRELATION)
) | (func.coalesce(events.c.catalogue_correlation, 0) > REPEATER_CORRELATION)
LISTED_EVENTS = select(events, *EVENT_ERRORS, _IS_REPEATER.label("repeater"))


_FLAGS = {
    DetectionKind.TRIGGER: events.c.triggered,
    DetectionKind.TEMPLATE: events.c.matched,
    DetectionKind.CATALOGUE: events.c.catalogued,
    DetectionKind.LP_PICKER: events.c.single_station,
}


def event_page(
    connection: Connection, selection: Selection, wanted: EventFilter, window: Window
) -> Page[EventRow]:
    """Return events in time order."""
    query = LISTED_EVENTS.where(event_conditions(connection, selection, wanted))
    return query_page(connection, query, (events.c.time, events.c.id), window, event_row)


def event_conditions(
    connection: Connection, selection: Selection, wanted: EventFilter
) -> ColumnElement[bool]:
    """Return what the listed events meet, in a form that the database answers quickly."""
    columns = events.c
    met = [
        *within(columns.time, selection.span),
        ~columns.withdrawn & _FLAGS[wanted.detected_by] if wanted.detected_by else IS_COUNTABLE,
    ]
    indexed: list[ColumnElement[bool]] = []
    if wanted.classes is not None:
        met.append(is_of := columns.event_class.in_(sorted(wanted.classes)))
        if len(wanted.classes) > 1 or len(selection.volcanoes) > 1:
            indexed.append(columns.volcano.in_(selection.volcano_ids) & is_of)
    if wanted.family_id is not None:
        met.append(columns.family_id == current_family_id(connection, wanted.family_id))
    if wanted.min_magnitude is not None:
        met.append(is_large := columns.magnitude >= wanted.min_magnitude)
        indexed.append(is_large)
    if wanted.repeaters is not None:
        met.append(_IS_REPEATER if wanted.repeaters else ~_IS_REPEATER)
    if wanted.reviewed is not None:
        met.append(IS_REVIEWED if wanted.reviewed else AWAITS_REVIEW)
    if wanted.template_id is not None:
        template = current_template(connection, None, wanted.template_id)
        is_version = TemplateOwner(template.family_id, template.event_id).has_template()
        is_matched = columns.template_id.in_(select(templates.c.id).where(is_version))
        met.append(is_matched)
        indexed.append(is_matched)
    few = [each for given in indexed if (each := if_rare(connection, given)) is not None]
    is_narrow = few or wanted.family_id is not None
    volcano = unindexed(connection, columns.volcano) if is_narrow else columns.volcano
    return and_(*met, volcano.in_(selection.volcano_ids), *few)


def event_detail(connection: Connection, event_id: int) -> EventDetail:
    """Return an event. The id of one that proved to be part of another leads to that other."""
    row = row_by_id(connection, LISTED_EVENTS, events.c.id, event_id, "event")
    if row.merged_into is not None:
        return event_detail(connection, row.merged_into)
    evidence = (
        select(detections, provenance.c.version, provenance.c.settings)
        .outerjoin_from(detections, provenance)
        .where(detections.c.event_id == event_id)
        .order_by(detections.c.time, detections.c.id)
    )
    found = [_detection_row(each) for each in connection.execute(evidence)]
    return {
        **event_row(row),
        "withdrawn": row.withdrawn,
        "location": stored_location(connection, event_locations, event_id),
        "picks": pick_rows(connection, event_id),
        "detections": found,
    }


def event_row(row: Row[Any]) -> EventRow:
    return {
        "id": row.id,
        "volcano": row.volcano,
        "time": format_time(row.time),
        "class": EventClass(row.event_class),
        "class_by": row.class_by,
        "frequency_index": row.frequency_index,
        "detected_by": [kind for kind, flag in _FLAGS.items() if row._mapping[flag]],
        "stations": row.stations,
        "family": row.family_id,
        "correlation": row.correlation,
        "latitude": row.latitude,
        "longitude": row.longitude,
        **depth_and_size(row),
        **cast(_Measures, {name: getattr(row, name) for name in EVENT_MEASURES}),
        "magnitude_error": row.magnitude_error,
        "magnitude_type": row.magnitude_type,
        "source_label": row.source_label,
        "template": row.template_id,
        "template_correlation": row.template_correlation,
        "relative_magnitude": row.relative_magnitude,
        "repeater": bool(row.repeater),
        "single_station": row.single_station,
        "added_by": row.added_by,
    }


def _detection_row(row: Row[Any]) -> DetectionRow:
    return {
        "kind": DetectionKind(row.kind),
        "time": format_time(row.time),
        "class": EventClass(row.event_class),
        "stations": row.stations,
        "frequency_index": row.frequency_index,
        "template": row.template_id,
        "correlation": row.correlation,
        "magnitude": row.magnitude,
        "detail": row.detail,
        "version": row.version,
        "settings": row.settings,
    }
