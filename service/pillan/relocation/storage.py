"""What relocation reads of the events, and its results. The former location is always kept."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Row, bindparam, func, select

from pillan.location.picks import read_picks
from pillan.model.catalogue import Pick
from pillan.model.classes import LOCAL_CLASSES, EventClass
from pillan.model.detection import DetectionKind
from pillan.model.errors import InputError
from pillan.model.event import Authority
from pillan.model.spans import Span
from pillan.relocation.tables import relocations
from pillan.store.catalogue import picks_of
from pillan.store.columns import as_stored
from pillan.store.conditions import IS_COUNTABLE, during
from pillan.store.history_revision import mark_history_changed
from pillan.store.span_sets import ALWAYS
from pillan.store.tables import detections, events, families, templates

Place = tuple[float, float, float]
"""Latitude, longitude and depth in km."""

_PLACE = ("latitude", "longitude", "depth_km")
_GIVEN = (Authority.ANALYST, Authority.CATALOGUE)


class Chosen(NamedTuple):
    span: Span = ALWAYS
    classes: frozenset[EventClass] | None = None
    family_id: int | None = None

    def of(self, volcano_id: str) -> ColumnElement[bool]:
        own = events.c
        wanted = during(events, volcano_id, self.span) & IS_COUNTABLE
        wanted &= own.event_class.in_(sorted(self.classes or LOCAL_CLASSES))
        return wanted if self.family_id is None else wanted & (own.family_id == self.family_id)


class MatchLags(NamedTuple):
    time_ns: int
    channels: dict[str, tuple[float, float]]
    """The lag in seconds, and the correlation there."""


@dataclass(slots=True)
class Candidate:
    id: int
    time_ns: int
    event_class: str
    magnitude: float | None
    onset_ns: int
    """The best match's time if there is one, which is the steadier from event to event."""
    start: Place | None = None
    origin_ns: int | None = None
    parent_id: int | None = None
    """The event whose template matched it best."""
    picks: list[Pick] = field(default_factory=list)
    """The more trusted first."""
    matches: dict[int, MatchLags] = field(default_factory=dict)


class Moved(NamedTuple):
    event_id: int
    origin_time: int
    latitude: float
    longitude: float
    depth_km: float
    horizontal_error_km: float
    vertical_error_km: float
    cluster: int


def _former(row: Row[Any], prefix: str = "") -> tuple[Place | None, str | None]:
    """Return an event's location before any relocation, and who gave it."""
    values = row._mapping
    is_moved = values[f"{prefix}location_by"] == Authority.DOUBLE_DIFFERENCE
    own = f"{prefix}former_" if is_moved else prefix
    place = values[f"{own}latitude"], values[f"{own}longitude"], values[f"{own}depth_km"]
    by = values[f"{own}by" if is_moved else f"{own}location_by"]
    return (None if None in place else place), by


def _location_columns(event: Any, moved: Any, prefix: str = "") -> list[ColumnElement[Any]]:
    own = [event.c[name] for name in (*_PLACE, "location_by")]
    former = [moved.c[f"former_{name}"] for name in (*_PLACE, "by")]
    return [each.label(prefix + each.name) for each in own + former]


def read_candidates(
    connection: Connection, volcano_id: str, chosen: Chosen, limit: int
) -> list[Candidate]:
    """An event starts where its picks or a person put it, or else at its template or family."""
    wanted = chosen.of(volcano_id)
    if (count := connection.scalar(select(func.count()).where(wanted)) or 0) > limit:
        raise InputError(
            f"There are {count:,} events, and the limit is {limit:,}: choose some with --start, "
            "--end, --class or --family."
        )
    parent, parent_moved, own = events.alias(), relocations.alias(), events.c
    query = (
        select(own.id, own.time, own.event_class, own.magnitude, own.template_id)
        .add_columns(*_location_columns(events, relocations), parent.c.id.label("parent_id"))
        .add_columns(*_location_columns(parent, parent_moved, "parent_"))
        .add_columns(*(families.c[name].label(f"family_{name}") for name in _PLACE))
        .add_columns(templates.c.time.label("cut_time"), templates.c.origin_time)
        .outerjoin_from(events, relocations, relocations.c.event_id == own.id)
        .outerjoin(families, families.c.id == own.family_id)
        .outerjoin(templates, templates.c.id == own.template_id)
        .outerjoin(parent, parent.c.id == templates.c.event_id)
        .outerjoin(parent_moved, parent_moved.c.event_id == parent.c.id)
    )
    rows = connection.execute(query.where(wanted).order_by(own.time, own.id)).all()
    found = {r.id: Candidate(r.id, r.time, r.event_class, r.magnitude, r.time) for r in rows}
    for event_id, picks in read_picks(connection, found, [Authority.ANALYST]).items():
        found[event_id].picks += picks
    listed = _add_detections(connection, wanted, found)
    for event_id, picks in read_picks(connection, found).items():
        found[event_id].picks += picks
    for row in rows:
        _choose_start(found[row.id], row, listed.get(row.id))
    return list(found.values())


def _add_detections(
    connection: Connection, wanted: ColumnElement[bool], found: dict[int, Candidate]
) -> dict[int, Place]:
    """Add the catalogue's picks and the matches. Returns the catalogue's locations."""
    own, listed = detections.c, {}
    query = select(own.event_id, own.kind, own.time, own.template_id, own.detail)
    kinds = own.kind.in_([DetectionKind.CATALOGUE, DetectionKind.TEMPLATE])
    query = query.join_from(events, detections).where(wanted, kinds)
    for event_id, kind, time_ns, template_id, detail in connection.execute(query):
        if (event := found.get(event_id)) is None:
            continue
        if kind == DetectionKind.TEMPLATE:
            lags = {c["channel"]: (c["lag_s"], c["peak_correlation"]) for c in detail["channels"]}
            event.matches[template_id] = MatchLags(time_ns, lags)
            continue
        event.picks += picks_of(detail)
        event.origin_ns = None if detail.get("time_is_first_pick") else time_ns
        if None not in (place := tuple(detail.get(name) for name in _PLACE)):
            listed[event_id] = place
    return listed


def _choose_start(event: Candidate, row: Row[Any], listed: Place | None) -> None:
    place, by = _former(row)
    place = place if by == Authority.ANALYST else listed or place
    family = row.family_latitude, row.family_longitude, row.family_depth_km
    inherited = _former(row, "parent_")[0] or (None if None in family else family)
    is_firm = by in _GIVEN or listed or event.picks
    event.start = (place or inherited) if is_firm else (inherited or place)
    event.parent_id = row.parent_id
    if match := event.matches.get(row.template_id):
        event.onset_ns = match.time_ns
        if event.origin_ns is None and row.origin_time and row.cut_time:
            event.origin_ns = match.time_ns - (row.cut_time - row.origin_time)


def restore_former(connection: Connection, volcano_id: str, chosen: Chosen) -> int:
    """Give the chosen events their former locations back. Returns how many had been moved."""
    wanted = chosen.of(volcano_id)
    names = {name: f"former_{name}" for name in _PLACE} | {"location_by": "former_by"}
    own = relocations.c.event_id == events.c.id
    former = {
        key: select(relocations.c[n]).where(own).scalar_subquery() for key, n in names.items()
    }
    is_moved = events.c.location_by == Authority.DOUBLE_DIFFERENCE
    count = connection.execute(events.update().where(wanted, is_moved).values(former)).rowcount
    ids = select(events.c.id).where(wanted)
    connection.execute(relocations.delete().where(relocations.c.event_id.in_(ids)))
    if count:
        mark_history_changed(connection, volcano_id)
    return count


def store_relocations(
    connection: Connection, volcano_id: str, chosen: Chosen, moved: Sequence[Moved], made_by: int
) -> int:
    """Replace the chosen events' relocations. Returns how many an analyst's location outranks."""
    restore_former(connection, volcano_id, chosen)
    query = select(events.c.id, *(events.c[name] for name in _PLACE), events.c.location_by)
    former = {key: rest for key, *rest in connection.execute(query.where(chosen.of(volcano_id)))}
    names = [f"former_{name}" for name in (*_PLACE, "by")]
    rows = [
        each._asdict()
        | dict(zip(names, former[each.event_id], strict=True))
        | {"origin_time": as_stored(each.origin_time), "provenance_id": made_by}
        for each in moved
        if each.event_id in former
    ]
    changes = [
        {"row_id": row["event_id"], "location_by": Authority.DOUBLE_DIFFERENCE}
        | {name: row[name] for name in _PLACE}
        for row in rows
        if row["former_by"] != Authority.ANALYST
    ]
    if rows:
        connection.execute(relocations.insert(), rows)
    if changes:
        connection.execute(events.update().where(events.c.id == bindparam("row_id")), changes)
        mark_history_changed(connection, volcano_id)
    return len(rows) - len(changes)
