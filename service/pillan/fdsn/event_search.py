"""Which events an FDSN request selects, and in what order."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, and_, exists, func, literal, or_, select, true

from pillan.fdsn.origins import ORIGIN_TIME
from pillan.fdsn.region import SearchRegion
from pillan.magnitudes.tables import event_magnitudes
from pillan.mechanisms.tables import moment_tensors
from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind
from pillan.model.solution import EVENT_TYPES, WITHDRAWN_TYPE
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS
from pillan.queries.planner_hints import if_rare, unindexed
from pillan.store.columns import MAX_ID
from pillan.store.conditions import among
from pillan.store.lookup import current_family_id
from pillan.store.span_sets import ALWAYS
from pillan.store.tables import detections, events
from pillan.store.tables.review import edits

Order = Literal["time", "time-asc", "magnitude", "magnitude-asc"]
Range = tuple[float | None, float | None]

# An origin time lies this near its event's first onset, which is what the indexes hold.
_TRAVEL_NS = 2 * MINUTE_NS


class EventSearch(NamedTuple):
    """Every bound is included."""

    volcano_ids: list[str]
    span: Span = ALWAYS
    region: SearchRegion = SearchRegion()
    depth_km: Range = (None, None)
    magnitude: Range = (None, None)
    magnitude_type: str | None = None
    """Of the magnitude that is tested, or `all`. Without it, the preferred one is."""
    types: frozenset[str] | None = None
    classes: frozenset[EventClass] | None = None
    family_id: int | None = None
    event_ids: list[int] | None = None
    is_located: bool | None = None
    is_catalogued: bool | None = None
    updated_after_ns: int | None = None
    order: Order = "time"


def find_events(connection: Connection, search: EventSearch, skipped: int, limit: int) -> list[int]:
    """Return their ids, in order."""
    own = events.c
    query = select(own.id, own.latitude, own.longitude).where(*_conditions(connection, search))
    keys: list[Any] = [own.time, own.id]
    is_rising, by_time = search.order.endswith("-asc"), search.order.startswith("time")
    keys = [each.asc() if is_rising else each.desc() for each in keys]
    if not by_time:
        keys.insert(0, (own.magnitude.asc() if is_rising else own.magnitude.desc()).nulls_last())
    query = query.order_by(*keys)
    if search.region.is_everywhere:
        ids = list(connection.scalars(query.offset(skipped).limit(limit)))
    else:
        with connection.execute(query.execution_options(yield_per=5000)) as rows:
            inside = (key for key, *place in rows if search.region.holds(*place))
            ids = list(islice(inside, skipped, skipped + limit))
    return _by_origin_time(connection, ids, is_rising) if by_time else ids


def _by_origin_time(connection: Connection, ids: list[int], is_rising: bool) -> list[int]:
    timed: list[Any] = []
    for chosen in among(events.c.id, ids):
        timed += connection.execute(select(ORIGIN_TIME, events.c.id).where(chosen))
    return [key for _, key in sorted(timed, reverse=not is_rising)]


def _conditions(connection: Connection, search: EventSearch) -> Iterator[ColumnElement[bool]]:
    own, (start_ns, end_ns) = events.c, search.span
    few = None
    if search.magnitude[0] is not None and search.magnitude_type is None:
        few = if_rare(connection, own.magnitude >= search.magnitude[0])
    is_by_size = search.order == "magnitude" and search.span == ALWAYS
    is_narrow = few is not None or is_by_size or search.family_id or search.event_ids
    yield (unindexed(connection, own.volcano) if is_narrow else own.volcano).in_(search.volcano_ids)
    if few is not None:
        yield few
    if search.span != ALWAYS:
        yield own.time.between(start_ns - _TRAVEL_NS, end_ns + _TRAVEL_NS)
        is_well_inside = own.time.between(start_ns + _TRAVEL_NS, end_ns - _TRAVEL_NS)
        yield is_well_inside | ORIGIN_TIME.between(start_ns, end_ns)
    if search.event_ids is not None:
        yield own.id.in_([_successor(connection, each) for each in search.event_ids])
    else:
        yield ~own.single_station
    if search.types is not None:
        classes = [name for name, kind in EVENT_TYPES.items() if kind in search.types]
        is_of_type = own.event_class.in_(classes) & ~own.withdrawn
        yield is_of_type | own.withdrawn if WITHDRAWN_TYPE in search.types else is_of_type
    elif search.event_ids is None:
        yield ~own.withdrawn
    if not search.region.is_everywhere:
        region = search.region
        south, north = (region.centre[0] + sign * region.max_radius for sign in (-1, 1))
        yield own.latitude.between(max(south, region.south), min(north, region.north))
    yield _within(own.depth_km, search.depth_km)
    if search.magnitude != (None, None) or search.magnitude_type not in (None, "all"):
        yield _has_magnitude(search.magnitude, search.magnitude_type)
    if search.classes is not None:
        yield own.event_class.in_(sorted(search.classes))
    if search.family_id is not None:
        yield own.family_id == current_family_id(connection, search.family_id)
    if search.is_located is not None:
        yield own.latitude.is_not(None) if search.is_located else own.latitude.is_(None)
    if search.is_catalogued is not None:
        yield own.catalogued if search.is_catalogued else ~own.catalogued
    if (after_ns := search.updated_after_ns) is not None:
        # A note changes no column of its event, and nor does undoing it.
        is_new = (edits.c.time > after_ns) | (edits.c.undone > after_ns)
        noted = select(edits.c.event_id).where(is_new)
        yield (own.updated > after_ns) | own.id.in_(noted)


def _successor(connection: Connection, event_id: int) -> int:
    query = select(events.c.merged_into).filter_by(id=min(event_id, MAX_ID))
    merged_into = connection.scalar(query)
    return min(event_id, MAX_ID) if merged_into is None else _successor(connection, merged_into)


def _within(value: Any, bounds: Range) -> ColumnElement[bool]:
    low, high = bounds
    return and_(true() if low is None else value >= low, true() if high is None else value <= high)


def _has_magnitude(bounds: Range, kind: str | None) -> ColumnElement[bool]:
    def fits(value: Any, its_kind: Any) -> ColumnElement[bool]:
        is_of_kind = true() if kind in (None, "all") else func.lower(its_kind) == kind
        return _within(value, bounds) & is_of_kind

    preferred = fits(events.c.magnitude, events.c.magnitude_type)
    if kind is None:
        return preferred
    line, estimates = detections.c, event_magnitudes.c.estimates
    listed = exists().where(
        line.event_id == events.c.id,
        line.kind == DetectionKind.CATALOGUE.value,
        fits(line.magnitude, line.detail["magnitude_type"].as_string()),
    )
    measured = (
        fits(estimates[name, "magnitude"].as_float(), estimates[name, "type"].as_string())
        for name in ("amplitude", "ML")
    )
    is_measured = exists().where(event_magnitudes.c.event_id == events.c.id, or_(*measured))
    inverted = events.alias()
    of_tensors = (
        select(func.coalesce(inverted.c.merged_into, inverted.c.id))
        .join_from(moment_tensors, inverted)
        .where(fits(moment_tensors.c.figures["moment_magnitude"].as_float(), literal("Mw")))
    )
    return preferred | listed | is_measured | events.c.id.in_(of_tensors)
