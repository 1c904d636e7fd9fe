"""A volcano's events as columns in memory, kept up to date by reading only those that changed.

Rates and swarms need every event, and reading a million takes seconds.
"""

import threading
from collections.abc import Iterable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import ColumnElement, Connection, Engine, Integer, case, cast, func, select

from pillan.alerts.history import NO_FAMILY, Events, Found
from pillan.model.arrays import Floats, Integers
from pillan.model.classes import EventClass
from pillan.store.bulk import read_arrays
from pillan.store.conditions import IS_COUNTABLE
from pillan.store.tables import events, volcanoes

_CODES = {each.value: code for code, each in enumerate(EventClass)}
_own = events.c
_FOUND = (
    cast(_own.triggered, Integer) * int(Found.TRIGGER)
    + cast(_own.matched, Integer) * int(Found.TEMPLATE)
    + cast(_own.catalogued, Integer) * int(Found.CATALOGUE)
)
# An event with no detection left is kept by an analyst, and counts as a catalogue's.
_WITNESSES = func.coalesce(func.nullif(_FOUND, 0), int(Found.CATALOGUE))
_IS_HIDDEN = cast(~IS_COUNTABLE, Integer)
_COLUMNS = [
    _own.time,
    case(_CODES, value=_own.event_class) * 16 + _WITNESSES * 2 + _IS_HIDDEN,
    func.coalesce(_own.family_id, NO_FAMILY),
    *_own["id", "magnitude", "latitude", "longitude", "depth_km"],
]


class EventCache(NamedTuple):
    """In time order, without the withdrawn and those seen at a single station. Never changed."""

    times_ns: Integers
    classes: NDArray[np.uint8]
    found: NDArray[np.uint8]
    families: Integers
    ids: Integers
    magnitudes: Floats
    latitudes: Floats
    longitudes: Floats
    depths_km: Floats

    @property
    def events(self) -> Events:
        columns = self.times_ns, self.classes, self.found, self.families, self.depths_km
        return Events(*columns, self.magnitudes, self.latitudes, self.longitudes).with_crowded()


_cache: WeakKeyDictionary[Engine, dict[str, tuple[int, EventCache]]] = WeakKeyDictionary()
_lock = threading.Lock()


def cached_events(connection: Connection, volcano_id: str) -> EventCache:
    """Return the same object for as long as no event changes."""
    with _lock:
        # The revision comes first, so that a change made meanwhile is read again.
        revision = connection.scalar(select(volcanoes.c.revision).filter_by(id=volcano_id)) or 0
        known, is_own = _cache.setdefault(connection.engine, {}), _own.volcano == volcano_id
        if volcano_id not in known:
            known[volcano_id] = revision, _in_order(*_read(connection, is_own, are_many=True))
        elif revision > known[volcano_id][0]:
            seen, former = known[volcano_id]
            fresh, hidden = _read(connection, is_own & (_own.changed > seen))
            known[volcano_id] = revision, _updated(former, fresh, hidden)
        return known[volcano_id][1]


def _read(
    connection: Connection, chosen: ColumnElement[bool], *, are_many: bool = False
) -> tuple[EventCache, NDArray[np.bool_]]:
    """Return events in any order, and which of them are not to be counted."""
    by_time = _own.time if are_many else None
    times_ns, packed, *rest = read_arrays(connection, _COLUMNS, chosen, by_time)
    classes, found = (each.astype(np.uint8) for each in (packed >> 4, packed >> 1 & 7))
    return EventCache(times_ns, classes, found, *rest), (packed & 1).astype(np.bool_)


def _in_order(read: EventCache, hidden: NDArray[np.bool_]) -> EventCache:
    order = np.lexsort((read.ids, read.times_ns))
    return EventCache._make(column[order[~hidden[order]]] for column in read)


def _updated(former: EventCache, read: EventCache, hidden: NDArray[np.bool_]) -> EventCache:
    if not read.ids.size:
        return former
    is_stale = np.isin(former.ids, read.ids)
    # Most changes are near the end, so only what follows the first is sorted again.
    first = int(np.searchsorted(former.times_ns, read.times_ns.min()))
    first = min(first, int(is_stale.argmax())) if is_stale.any() else first
    pairs: Iterable[tuple[Any, Any]] = zip(former, read, strict=True)
    mixed = EventCache(*(np.concatenate([old[first:], new]) for old, new in pairs))
    tail = _in_order(mixed, np.concatenate([is_stale[first:], hidden]))
    pairs = zip(former, tail, strict=True)
    return EventCache(*(np.concatenate([old[:first], new]) for old, new in pairs))
