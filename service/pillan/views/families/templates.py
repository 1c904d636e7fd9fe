"""The `templates` listing, and how far the templates find each other's events."""

from typing import Any, Literal, NamedTuple

from sqlalchemy import Connection, Row, func, select
from typing_extensions import TypedDict

from pillan.model.channel import station_of
from pillan.model.classes import EventClass
from pillan.model.detection import TemplateState
from pillan.model.event import Authority
from pillan.model.time import TimeText
from pillan.queries.paging import Page, Window, query_page
from pillan.queries.selection import Selection, time_or_null
from pillan.store.families import IS_CORE
from pillan.store.tables import detections, events, families, templates
from pillan.store.template_states import FACTS
from pillan.store.templates import IS_CURRENT, IS_SCANNED

TemplateRow = TypedDict(
    "TemplateRow",
    {
        "id": int,
        "volcano": str,
        "kind": Literal["family", "catalogue"],
        "family": int | None,
        "event": int | None,
        "time": TimeText | None,
        "class": EventClass,
        "magnitude": float | None,
        "stations": int,
        "channels": list[str],
        "matches": int,
        "state": TemplateState,
        "reason": str | None,
    },
)


class CrossDetectionRow(TypedDict):
    template: int
    volcano: str
    event: int
    own_correlation: float | None
    found_by: int | None
    correlation: float | None


class TemplateFilter(NamedTuple):
    state: TemplateState | None = None
    """Those that were replaced are listed only when that is named."""
    classes: frozenset[EventClass] | None = None
    ids: tuple[int, ...] = ()


_own, _first = templates.c, events.alias()
_JOINED = (
    templates.outerjoin(families, families.c.id == _own.family_id)
    .outerjoin(_first, _first.c.id == func.coalesce(_own.event_id, families.c.reference_id))
    .outerjoin(events, events.c.id == func.coalesce(_first.c.merged_into, _first.c.id))
)


def template_page(
    connection: Connection, selection: Selection, wanted: TemplateFilter, window: Window
) -> Page[TemplateRow]:
    """Return the templates whose event, or whose family's first, lies in the selection."""
    matches = select(func.count()).where(detections.c.template_id == _own.id).scalar_subquery()
    query = FACTS.select_from(_JOINED).add_columns(
        matches.label("matches"), events.c.magnitude.label("event_magnitude"), events.c.magnitude_by
    )
    query = query.where(
        *selection.conditions(templates), _own.state == wanted.state if wanted.state else IS_CURRENT
    )
    if wanted.classes is not None:
        query = query.where(_own.event_class.in_(sorted(wanted.classes)))
    if wanted.ids:
        query = query.where(_own.id.in_(wanted.ids))
    return query_page(connection, query, (_own.id,), window, _template_row)


def cross_detection_rows(connection: Connection, selection: Selection) -> list[CrossDetectionRow]:
    """Return, for each template that runs, the best other one that matched its event.

    A family's event is its first. Only stored matches count, so where `own_correlation` is null
    the event may not have been scanned yet.
    """
    finder = templates.alias()
    is_own = (finder.c.family_id == _own.family_id) | (finder.c.event_id == _own.event_id)
    # A template that was made from the event is no independent detection of it.
    holds_it = (finder.c.event_id == events.c.id) | (
        IS_CORE & (finder.c.family_id == events.c.family_id)
    )
    query = (
        select(_own.id, _own.volcano, events.c.id, finder.c.id, detections.c.correlation)
        .add_columns(is_own, holds_it)
        .select_from(
            _JOINED.outerjoin(detections, detections.c.event_id == events.c.id).outerjoin(
                finder, finder.c.id == detections.c.template_id
            )
        )
        .where(*selection.conditions(templates), IS_SCANNED, events.c.id.is_not(None))
        .order_by(_own.id)
    )
    rows: dict[int, CrossDetectionRow] = {}
    for key, volcano, event_id, finder_id, correlation, own, holds in connection.execute(query):
        blank: CrossDetectionRow = {
            "template": key,
            "volcano": volcano,
            "event": event_id,
            "own_correlation": None,
            "found_by": None,
            "correlation": None,
        }
        row = rows.setdefault(key, blank)
        if own:
            row["own_correlation"] = correlation
        elif finder_id and not holds and correlation > (row["correlation"] or 0):
            row["found_by"], row["correlation"] = finder_id, correlation
    return list(rows.values())


def _template_row(row: Row[Any]) -> TemplateRow:
    is_given = row.event_id and row.magnitude_by != Authority.TEMPLATE
    return {
        "id": row.id,
        "volcano": row.volcano,
        "kind": "family" if row.family_id else "catalogue",
        "family": row.family_id,
        "event": row.event_id,
        "time": time_or_null(row.time),
        "class": EventClass(row.event_class),
        "magnitude": row.event_magnitude if is_given else row.magnitude,
        "stations": len(set(map(station_of, row.channels))),
        "channels": row.channels,
        "matches": row.matches,
        "state": TemplateState(row.state),
        "reason": row.reason,
    }
