"""Located events, for the map and its sections."""

import numpy as np
from sqlalchemy import Connection, select
from typing_extensions import TypedDict

from pillan.alerts.history import CLASS_CODES
from pillan.alerts.stored_events import cached_events
from pillan.model.classes import LOCAL_CLASSES, EventClass
from pillan.model.spans import Span
from pillan.model.time import format_time
from pillan.queries.columns import spread
from pillan.store.tables import events
from pillan.views.events.locations import EVENT_ERRORS, DepthAndSize, depth_and_size

MAX_HYPOCENTRES = 2000

_Leading = TypedDict(
    "_Leading", {"id": int, "time": str, "class": EventClass, "family": int | None}
)


class Hypocentre(_Leading, DepthAndSize):
    latitude: float
    longitude: float


class Hypocentres(TypedDict):
    start: str
    end: str
    events: int
    located: int
    shown: list[Hypocentre]
    """Evenly thinned, if more than 2,000 are located."""


def hypocentres(
    connection: Connection, volcano_id: str, span: Span, classes: frozenset[EventClass] | None
) -> Hypocentres:
    inside, own = cached_events(connection, volcano_id).within(span), events.c
    is_wanted = np.isin(inside.classes, [CLASS_CODES[each] for each in classes or LOCAL_CLASSES])
    ids = inside.ids[is_wanted & np.isfinite(inside.latitudes)]
    names = "id time event_class family_id latitude longitude depth_km location_by magnitude"
    query = select(*(own[name] for name in names.split()), *EVENT_ERRORS).where(
        own.id.in_(ids[spread(len(ids), MAX_HYPOCENTRES)].tolist()), own.latitude.is_not(None)
    )
    return {
        "start": format_time(span.start_ns),
        "end": format_time(span.end_ns),
        "events": int(is_wanted.sum()),
        "located": len(ids),
        "shown": [
            {
                "id": row.id,
                "time": format_time(row.time),
                "class": EventClass(row.event_class),
                "family": row.family_id,
                "latitude": row.latitude,
                "longitude": row.longitude,
                **depth_and_size(row),
            }
            for row in sorted(connection.execute(query), key=lambda row: row.time)
        ],
    }
