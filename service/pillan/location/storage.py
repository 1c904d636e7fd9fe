"""Storing locations. An analyst's, a catalogue's and a relocation's are never replaced."""

from collections.abc import Sequence
from dataclasses import fields

from sqlalchemy import ColumnElement, Connection, Table, Text, case, cast, func, or_, select

from pillan.location.picks import PICKER, store_picks
from pillan.location.tables import event_locations, family_locations
from pillan.model.classes import EventClass
from pillan.model.location import AUTOMATIC, FAMILY, Location
from pillan.model.spans import Span
from pillan.store.conditions import during
from pillan.store.database import overwrite
from pillan.store.tables import events, families

_COLUMNS = [each.name for each in fields(Location) if each.name != "picks"]
_PLACE = ("latitude", "longitude", "depth_km")
_NOT_LOCAL = (EventClass.NOISE, EventClass.REGIONAL)
_LATEST = 500

# A location is made again when late data adds a station, or a family's stack is rebuilt.
_EVENT_BASIS = cast(func.coalesce(events.c.stations, 0), Text)
_FAMILY_BASIS = cast(families.c.version, Text)

_LENT = {
    name: select(families.c[name]).where(families.c.id == events.c.family_id).scalar_subquery()
    for name in _PLACE
}
_OWES = (
    (events.c.location_by == FAMILY)
    | (events.c.location_by.is_(None) & events.c.latitude.is_(None))
) & or_(*(each.is_distinct_from(events.c[name]) for name, each in _LENT.items()))


def _stamp(basis: ColumnElement[str], provenance_id: int) -> ColumnElement[str]:
    return basis + f" {provenance_id}"


def _is_ours(table: Table) -> ColumnElement[bool]:
    return table.c.location_by.in_(AUTOMATIC) | table.c.location_by.is_(None)


def due_events(
    connection: Connection, volcano_id: str, span: Span, provenance_id: int, limit: int | None
) -> list[int]:
    """Return the triggered local events that lack a current try, newest first."""
    own, tried = events.c, event_locations.c
    is_current = tried.basis == _stamp(_EVENT_BASIS, provenance_id)
    query = select(own.id).outerjoin_from(
        events, event_locations, (tried.event_id == own.id) & is_current
    )
    query = query.where(
        during(events, volcano_id, span), own.triggered, ~own.withdrawn, _is_ours(events)
    )
    query = query.where(own.event_class.not_in(_NOT_LOCAL), tried.event_id.is_(None))
    return list(connection.scalars(query.order_by(own.time.desc()).limit(limit)))


def best_recorded_times(connection: Connection, volcano_id: str, limit: int) -> list[int]:
    """Return the times of those among the latest local events that triggered most stations."""
    own = events.c
    query = select(own.time, func.coalesce(own.stations, 0)).filter_by(volcano=volcano_id)
    query = query.where(own.triggered, ~own.withdrawn, own.event_class.not_in(_NOT_LOCAL))
    latest = connection.execute(query.order_by(own.time.desc()).limit(_LATEST)).all()
    return [row[0] for row in sorted(latest, key=lambda row: -row[1])[:limit]]


def due_families(
    connection: Connection, volcano_id: str, min_size: int, provenance_id: int
) -> list[int]:
    """Return those that are large enough or were located before, and lack a current try."""
    own, tried = families.c, family_locations.c
    is_stale = tried.basis != _stamp(_FAMILY_BASIS, provenance_id)
    query = select(own.id).outerjoin_from(families, family_locations)
    query = query.where(own.volcano == volcano_id, own.stack.is_not(None), _is_ours(families))
    query = query.where(is_stale | (tried.family_id.is_(None) & (own.size >= min_size)))
    return list(connection.scalars(query.order_by(own.size.desc())))


def store_event_location(
    connection: Connection, event_id: int, found: Location, provenance_id: int
) -> None:
    """Keep the try and its picks."""
    basis = connection.scalar(select(_EVENT_BASIS).where(events.c.id == event_id))
    _keep(connection, event_locations, event_id, found, str(basis), provenance_id)
    store_picks(connection, event_id, found.picks, PICKER)
    _place(connection, events, event_id, found)


def confirm_event_location(connection: Connection, event_id: int, provenance_id: int) -> None:
    """Take the last try off the work that is due, and leave it as it is."""
    basis = select(_EVENT_BASIS).where(events.c.id == event_id).scalar_subquery()
    statement = event_locations.update().filter_by(event_id=event_id)
    connection.execute(statement.values(basis=_stamp(basis, provenance_id)))


def store_family_location(
    connection: Connection, family_id: int, version: int, found: Location, provenance_id: int
) -> None:
    """Keep a family's try, given the `version` of the stack that was located."""
    _keep(connection, family_locations, family_id, found, str(version), provenance_id)
    _place(connection, families, family_id, found)


def loans_due(connection: Connection, volcano_id: str, span: Span) -> list[int]:
    """Return the events whose borrowed location, or lack of one, is not their family's."""
    query = select(events.c.id).where(during(events, volcano_id, span), _OWES)
    return list(connection.scalars(query))


def lend_family_locations(connection: Connection, event_ids: Sequence[int]) -> None:
    """Give members that have no location of their own their family's, or take it back."""
    changed = events.update().where(events.c.id.in_(event_ids), _OWES)
    has_place = _LENT["latitude"].is_not(None)
    connection.execute(changed.values(location_by=case((has_place, FAMILY)), **_LENT))


def count_deep(connection: Connection, volcano_id: str, span: Span, deep_km: float) -> int:
    query = select(func.count()).where(during(events, volcano_id, span))
    return connection.scalar(query.where(events.c.depth_km >= deep_km)) or 0


def last_try(connection: Connection, table: Table, key: int) -> Location | None:
    """Return the row of `event_locations` or `family_locations`."""
    query = select(*(table.c[name] for name in _COLUMNS)).where(table.primary_key.columns[0] == key)
    row = connection.execute(query).mappings().first()
    return None if row is None else Location(**row)


def _keep(
    connection: Connection, table: Table, key: int, found: Location, basis: str, provenance_id: int
) -> None:
    name = table.primary_key.columns[0].name
    row = {each: getattr(found, each) for each in _COLUMNS} | {
        "basis": f"{basis} {provenance_id}",
        "provenance_id": provenance_id,
    }
    overwrite(connection, table, [{name: key} | row])


def _place(connection: Connection, table: Table, key: int, found: Location) -> None:
    values = {name: getattr(found, name) for name in _PLACE} | {"location_by": found.method}
    connection.execute(table.update().where(table.c.id == key, _is_ours(table)).values(values))
