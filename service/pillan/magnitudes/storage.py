"""The calibrated scale, and the magnitudes of events. A person's or a catalogue's always stands."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel
from sqlalchemy import Connection, Row, bindparam, case, func, or_, select

from pillan.magnitudes.tables import event_magnitudes, magnitude_scales
from pillan.model.catalogue import CatalogueEvent
from pillan.model.detection import DetectionKind
from pillan.model.event import Authority
from pillan.model.spans import Span
from pillan.science.magnitude.scale import MagnitudeLine
from pillan.store.conditions import IS_LOCAL, during, within
from pillan.store.database import overwrite
from pillan.store.tables import detections, events, families

GIVEN = (Authority.ANALYST, Authority.CATALOGUE)
_BY = func.coalesce(events.c.magnitude_by, "")
_MAX_ANCHORS = 200

# The event's own location if it has one, and otherwise its family's.
_PLACE = [
    case((events.c.latitude.is_(None), families.c[name]), else_=events.c[name]).label(name)
    for name in ("latitude", "longitude", "depth_km")
]
_JOINED = events.outerjoin(families).outerjoin(event_magnitudes)
_IS_RELATIVE = _BY.in_(["", Authority.TEMPLATE, Authority.RELATIVE])


class Law(BaseModel, frozen=True):
    """How an amplitude is measured and taken back to its source."""

    band_hz: tuple[float, float]
    smoothing_s: float
    frequency_hz: float
    q: float
    speed_km_s: float
    unit: Literal["m/s", "counts"]
    is_band_flat: bool = False
    """A scale that was stored without this keeps the filter that it was calibrated with."""


class SiteFactor(BaseModel, frozen=True):
    factor: float
    by: Literal["coda", "direct", "settings"]


class Scale(BaseModel, frozen=True):
    law: Law
    sites: dict[str, SiteFactor]
    """By vertical channel."""
    line: MagnitudeLine
    is_mean: bool = False
    """Of the stations. A scale that was stored without this was fitted to their median."""


class Sized(NamedTuple):
    """An event's magnitude, or its lack of one."""

    event_id: int
    magnitude: float | None = None
    magnitude_error: float | None = None
    magnitude_type: str | None = None
    magnitude_by: str | None = None


def read_scale(connection: Connection, volcano_id: str) -> Scale | None:
    stored = connection.scalar(select(magnitude_scales.c.scale).filter_by(volcano=volcano_id))
    return None if stored is None else Scale.model_validate(stored)


def store_scale(connection: Connection, volcano_id: str, scale: Scale, made_by: int) -> None:
    row = {"volcano": volcano_id, "scale": scale.model_dump(mode="json"), "provenance_id": made_by}
    overwrite(connection, magnitude_scales, [row])


def _within(volcano_id: str, span: Span) -> Any:
    return during(events, volcano_id, span) & ~events.c.withdrawn & IS_LOCAL


def unsized_ids(connection: Connection, volcano_id: str, span: Span, made_by: int) -> list[int]:
    """Return the triggered events whose time, location or method is not that of their magnitude."""
    own, done = events.c, event_magnitudes.c
    is_other = or_(
        *(each.is_distinct_from(done[each.name]) for each in _PLACE),
        done.time != own.time,
        done.event_stations.is_distinct_from(own.stations),
        done.provenance_id != made_by,
        done.reason.is_(None) & _IS_RELATIVE,  # the catalogue's that stood over it has gone
    )
    is_known = done.event_id.is_not(None) | _PLACE[0].is_not(None)
    query = select(own.id).select_from(_JOINED).order_by(own.time, own.id)
    query = query.where(_within(volcano_id, span), own.triggered, is_known, is_other)
    return list(connection.scalars(query))


def sizing_rows(connection: Connection, event_ids: Sequence[int]) -> Sequence[Row[Any]]:
    own, done, later = events.c, event_magnitudes.c, events.alias()
    following = select(func.min(later.c.time)).where(
        later.c.volcano == own.volcano, later.c.time > own.time, ~later.c.withdrawn
    )
    query = select(own.id, own.time, own.stations, *_PLACE, done.peaks, done.peaks_by)
    query = query.add_columns(following.scalar_subquery().label("next_time"))
    query = query.select_from(_JOINED).where(own.id.in_(event_ids))
    rows: Sequence[Any] = connection.execute(query).all()
    return rows


def store_measured(connection: Connection, rows: list[dict[str, Any]], sizes: list[Sized]) -> None:
    ids = [each.event_id for each in sizes]
    connection.execute(event_magnitudes.delete().where(event_magnitudes.c.event_id.in_(ids)))
    connection.execute(event_magnitudes.insert(), rows)
    _update(connection, [each for each in sizes if each.magnitude is not None], GIVEN)
    lost = [each for each in sizes if each.magnitude is None]
    _update(connection, lost, (*GIVEN, Authority.TEMPLATE, Authority.RELATIVE))


def store_relative(connection: Connection, sizes: list[Sized]) -> None:
    _update(connection, sizes, (*GIVEN, Authority.AMPLITUDE))


def _update(connection: Connection, sizes: list[Sized], unless_by: Sequence[Authority]) -> None:
    is_open = (_BY.is_distinct_from(each) for each in unless_by)
    statement = events.update().where(events.c.id == bindparam("event_id"), *is_open)
    if sizes:
        connection.execute(statement, [each._asdict() for each in sizes])


def matching_templates(connection: Connection, volcano_id: str, span: Span) -> list[int]:
    """Return the best templates of the events that have no better than a relative magnitude."""
    query = select(events.c.template_id).distinct().where(_within(volcano_id, span), _IS_RELATIVE)
    return sorted(filter(None, connection.scalars(query)))


def anchors(connection: Connection, template_id: int) -> list[tuple[float, float | None, float]]:
    """Return magnitude, error and log10 α of the template's best matches of known size.

    A catalogue's and an analyst's magnitudes come first, so that a family stays on their scale.
    """
    own, match = events.c, detections.c
    query = select(own.magnitude, own.magnitude_error, match.detail).join_from(detections, events)
    query = query.where(match.template_id == template_id, own.magnitude.is_not(None))
    query = query.order_by(match.correlation.desc(), match.id).limit(_MAX_ANCHORS)
    for by in (GIVEN, (Authority.AMPLITUDE,)):
        rows = connection.execute(query.where(own.magnitude_by.in_(by)))
        ratios = ((size, error, detail.get("relative_magnitude")) for size, error, detail in rows)
        if found := [each for each in ratios if each[2] is not None]:
            return found
    return []


def best_matches(
    connection: Connection, template_id: int, span: Span, *, sized_only: bool
) -> Sequence[Row[Any]]:
    own = events.c
    query = select(*(own[name] for name in ("id", *Sized._fields[1:])))
    query = query.add_columns(own.relative_magnitude, own.template_correlation)
    matched = select(detections.c.event_id).filter_by(template_id=template_id)
    query = query.where(own.id.in_(matched), own.template_id == template_id, _IS_RELATIVE)
    query = query.where(*within(own.time, span))
    return connection.execute(
        query.where(own.magnitude.is_not(None)) if sized_only else query
    ).all()


def located_earthquakes(
    connection: Connection, volcano_id: str, span: Span
) -> list[CatalogueEvent]:
    """Return the imported lines, with an analyst's location and magnitude where there is one."""
    own, line, found = events.c, detections.c, []
    query = select(events, line.time.label("origin"), line.detail).join_from(events, detections)
    query = query.where(own.volcano == volcano_id, line.kind == DetectionKind.CATALOGUE)
    query = query.where(*within(own.time, span), own.latitude.is_not(None))
    for row in connection.execute(query):
        event = CatalogueEvent(
            row.origin,
            latitude=row.latitude,
            longitude=row.longitude,
            depth_km=row.depth_km,
            magnitude=row.magnitude if row.magnitude_by in GIVEN else None,
            magnitude_type=row.magnitude_type if row.magnitude_by in GIVEN else None,
            time_is_first_pick=bool(row.detail.get("time_is_first_pick")),
        )
        found.append(event)
    return found
