"""Every origin and magnitude that an event has, with the one that the listings show first."""

from dataclasses import replace
from typing import Any, NamedTuple

from sqlalchemy import Row, case, func, select

from pillan.location.tables import event_locations
from pillan.model.detection import DetectionKind
from pillan.model.event import Authority
from pillan.model.location import ENVELOPE, FAMILY, PICKS
from pillan.model.solution import NO_LOCATION, EventOrigin, Magnitude
from pillan.relocation.tables import relocations
from pillan.store.tables import detections, events

_RELATIVE = "The errors are relative to the other events of its cluster."
_FORMER = "The location before relocation."


def _own(column: Any, *conditions: Any) -> Any:
    query = select(column).where(column.table.c.event_id == events.c.id, *conditions)
    return query.limit(1).scalar_subquery()


ORIGIN_TIME = func.coalesce(
    case(
        (events.c.location_by.in_([PICKS, ENVELOPE]), _own(event_locations.c.origin_time)),
        (events.c.location_by == Authority.DOUBLE_DIFFERENCE, _own(relocations.c.origin_time)),
    ),
    _own(detections.c.time, detections.c.kind == DetectionKind.CATALOGUE.value),
    events.c.time,
)
"""For a query of events: the time of the first origin that `origins_of` gives."""


class EventRows(NamedTuple):
    """One event's rows: in the listing, and in the tables beside it."""

    event: Row[Any]
    line: Row[Any] | None
    """Its detection by a catalogue."""
    located: Row[Any] | None
    relocated: Row[Any] | None
    measured: Row[Any] | None


def origins_of(records: EventRows) -> list[EventOrigin]:
    event, line, located, relocated, _ = records
    timed = EventOrigin(NO_LOCATION, event.time, time_is_onset=True)
    if line is not None:
        timed = EventOrigin(NO_LOCATION, line.time, bool(line.detail.get("time_is_first_pick")))
    found: dict[str, EventOrigin] = {}
    if line is not None and line.detail.get("latitude") is not None:
        found[Authority.CATALOGUE] = _placed(timed, Authority.CATALOGUE, line.detail)
    if located is not None and located.latitude is not None:
        found[located.method] = replace(
            _placed(timed, located.method, located._mapping),
            stations=located.stations,
            gap_deg=located.detail.get("gap_deg"),
            remarks=tuple(located.detail.get("notes", ())),
        )
    if relocated is not None:
        moved = _placed(timed, Authority.DOUBLE_DIFFERENCE, relocated._mapping)
        found[moved.method] = replace(moved, remarks=(_RELATIVE,))
        if event.location_by == moved.method and relocated.former_latitude is not None:
            by = relocated.former_by or "former"
            former = found.get(by) or _placed(timed, by, relocated._mapping, "former_")
            found[by] = replace(former, remarks=(*former.remarks, _FORMER))
    if event.latitude is None:
        reason = located.rejected if located is not None else None
        remark = " ".join(filter(None, ["No location.", reason]))
        return [replace(timed, remarks=(remark,)), *found.values()]
    by = event.location_by or "unknown"
    shown = _placed(found.pop(by, timed), by, event._mapping)
    if by == FAMILY:
        shown = replace(shown, remarks=(f"The location of family {event.family_id}'s stack.",))
    return [shown, *found.values()]


def _placed(origin: EventOrigin, method: str, values: Any, prefix: str = "") -> EventOrigin:
    names = "latitude", "longitude", "depth_km", "horizontal_error_km", "vertical_error_km"
    origin = replace(origin, method=method, **{name: values.get(prefix + name) for name in names})
    if (time_ns := values.get(f"{prefix}origin_time")) is None:
        return origin
    return replace(origin, time_ns=time_ns, time_is_onset=False)


def magnitudes_of(records: EventRows) -> list[Magnitude]:
    event, line, measured = records.event, records.line, records.measured
    others = [
        Magnitude(
            each["magnitude"], each["type"], Authority.AMPLITUDE, each["error"], each["stations"]
        )
        for each in (measured.estimates.values() if measured is not None else ())
    ]
    if line is not None and line.magnitude is not None:
        kind = line.detail.get("magnitude_type")
        others.append(Magnitude(line.magnitude, kind, Authority.CATALOGUE))
    if event.magnitude is None:
        return others
    by = event.magnitude_by or "unknown"
    shown = Magnitude(event.magnitude, event.magnitude_type, by, event.magnitude_error)
    same = [each for each in others if (each.kind, each.method) == (shown.kind, shown.method)]
    shown = shown._replace(stations=same[0].stations) if same else shown
    return [shown, *(each for each in others if each not in same)]
