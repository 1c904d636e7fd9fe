"""A location as users read it."""

from typing import Any

from sqlalchemy import Connection, Label, Row, Table, case, select
from typing_extensions import TypedDict

from pillan.location.picks import read_picks
from pillan.location.storage import last_try
from pillan.location.tables import event_locations, family_locations
from pillan.model.event import Authority
from pillan.model.location import AUTOMATIC, ENVELOPE, FAMILY, PICKS, Location
from pillan.model.time import TimeText, format_time
from pillan.queries.selection import time_or_null
from pillan.relocation.tables import relocations
from pillan.store.tables import events, families

_ERRORS = ("horizontal_error_km", "vertical_error_km")


def _of_event(name: str) -> Label[float | None]:
    def of(table: Table, key: str, owner: Any) -> Any:
        return select(table.c[name]).where(table.c[key] == owner).scalar_subquery()

    by = events.c.location_by
    of_family = select(family_locations.c[name]).join_from(family_locations, families)
    of_family = of_family.where(
        families.c.id == events.c.family_id, families.c.location_by.in_(AUTOMATIC)
    )
    of_family = of_family.correlate(events)
    return case(
        (by.in_([PICKS, ENVELOPE]), of(event_locations, "event_id", events.c.id)),
        (by == FAMILY, of_family.scalar_subquery()),
        (by == Authority.DOUBLE_DIFFERENCE, of(relocations, "event_id", events.c.id)),
    ).label(name)


def _of_family(name: str) -> Label[float | None]:
    query = select(family_locations.c[name]).where(family_locations.c.family_id == families.c.id)
    return case((families.c.location_by.in_([PICKS, ENVELOPE]), query.scalar_subquery())).label(
        name
    )


EVENT_ERRORS = [_of_event(name) for name in _ERRORS]
"""Columns for a query of events: the errors of the location that each one shows."""
FAMILY_ERRORS = [_of_family(name) for name in _ERRORS]


class DepthAndSize(TypedDict):
    """What follows an event's coordinates, in the listing and on the map."""

    depth_km: float | None
    horizontal_error_km: float | None
    vertical_error_km: float | None
    location_by: str | None
    magnitude: float | None


class VelocityShift(TypedDict):
    vs_km_s: float
    horizontal_km: float
    deeper_km: float | None


class LocationRow(TypedDict):
    latitude: float | None
    longitude: float | None
    depth_km: float | None
    horizontal_error_km: float | None
    vertical_error_km: float | None
    method: str | None
    origin_time: TimeText | None
    stations: int | None
    gap_deg: int | None
    misfit: float | None
    ice: str | None
    glacier: str | None
    ice_distance_km: float | None
    velocity_shifts: list[VelocityShift]
    notes: list[str]
    rejected: str | None


class PickRow(TypedDict):
    station: str
    channel: str | None
    phase: str
    time: str
    error_s: float | None
    used: bool


def depth_and_size(row: Row[Any]) -> DepthAndSize:
    """Take a row of events that has the `EVENT_ERRORS`."""
    return {
        "depth_km": row.depth_km,
        "horizontal_error_km": row.horizontal_error_km,
        "vertical_error_km": row.vertical_error_km,
        "location_by": row.location_by,
        "magnitude": row.magnitude,
    }


def location_row(found: Location) -> LocationRow:
    detail: dict[str, Any] = found.detail
    return {
        "latitude": found.latitude,
        "longitude": found.longitude,
        "depth_km": found.depth_km,
        "horizontal_error_km": found.horizontal_error_km,
        "vertical_error_km": found.vertical_error_km,
        "method": found.method,
        "origin_time": time_or_null(found.origin_time),
        "stations": found.stations,
        "gap_deg": detail.get("gap_deg"),
        "misfit": detail.get("misfit"),
        "ice": detail.get("ice"),
        "glacier": detail.get("glacier"),
        "ice_distance_km": detail.get("ice_distance_km"),
        "velocity_shifts": detail.get("velocity_shifts", []),
        "notes": detail.get("notes", []),
        "rejected": found.rejected,
    }


def stored_location(connection: Connection, table: Table, key: int) -> LocationRow | None:
    """Return pillan's own last try, which may differ from an analyst's or a catalogue's."""
    found = last_try(connection, table, key)
    return None if found is None else location_row(found)


def pick_rows(connection: Connection, event_id: int) -> list[PickRow]:
    return [
        {
            "station": each.station,
            "channel": each.channel,
            "phase": each.phase,
            "time": format_time(each.time_ns),
            "error_s": each.error_s,
            "used": each.weight != 0,
        }
        for each in read_picks(connection, [event_id]).get(event_id, [])
    ]
