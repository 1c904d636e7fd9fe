"""A volcano's events as columns, without the withdrawn and those seen at a single station.

Rates and swarms need every event, and reading a million takes seconds. So `cached_events` keeps
them in memory, and reads only those that changed. None is marked as `Found.CROWDED` yet.
"""

import threading
from weakref import WeakKeyDictionary

import numpy as np
from sqlalchemy import ColumnElement, Connection, Engine, Integer, case, cast, func, select

from pillan.alerts.history import CLASS_CODES, NO_FAMILY, Events, Found
from pillan.model.spans import Span
from pillan.store.bulk import read_arrays
from pillan.store.conditions import IS_COUNTABLE, during
from pillan.store.tables import events, volcanoes

_own = events.c
CLASS_CODE = case({each.value: code for each, code in CLASS_CODES.items()}, value=_own.event_class)
_FOUND = (
    cast(_own.triggered, Integer) * int(Found.TRIGGER)
    + cast(_own.matched, Integer) * int(Found.TEMPLATE)
    + cast(_own.catalogued, Integer) * int(Found.CATALOGUE)
)
# An event with no detection left stands on an analyst's word, like a catalogue's line.
_FOUND_BY = func.coalesce(func.nullif(_FOUND, 0), int(Found.CATALOGUE))
_COLUMNS = [
    _own.time,
    CLASS_CODE * 8 + _FOUND_BY * cast(IS_COUNTABLE, Integer),
    func.coalesce(_own.family_id, NO_FAMILY),
    *_own["depth_km", "magnitude", "latitude", "longitude", "id"],
]

_cache: WeakKeyDictionary[Engine, dict[str, tuple[int, Events]]] = WeakKeyDictionary()
_lock = threading.Lock()


def read_events(connection: Connection, volcano_id: str, span: Span | None = None) -> Events:
    """Return those in `span`, or all of them."""
    if span is None:
        return _counted(_read(connection, _own.volcano == volcano_id, are_many=True))
    return _counted(_read(connection, during(events, volcano_id, span)))


def cached_events(connection: Connection, volcano_id: str) -> Events:
    """Return the same object for as long as no event changes. It must not be changed."""
    with _lock:
        # The revision comes first, so that a change made meanwhile is read again.
        revision = connection.scalar(select(volcanoes.c.revision).filter_by(id=volcano_id)) or 0
        known = _cache.setdefault(connection.engine, {})
        if volcano_id not in known:
            known[volcano_id] = revision, read_events(connection, volcano_id)
        elif revision > known[volcano_id][0]:
            seen, former = known[volcano_id]
            changed = _read(connection, (_own.volcano == volcano_id) & (_own.changed > seen))
            known[volcano_id] = revision, _updated(former, changed)
        return known[volcano_id][1]


def _read(connection: Connection, chosen: ColumnElement[bool], *, are_many: bool = False) -> Events:
    """Return them in any order. Those that are not to be counted have 0 for `found`."""
    by_time = _own.time if are_many else None
    times_ns, packed, *rest = read_arrays(connection, _COLUMNS, chosen, by_time)
    classes, found = (each.astype(np.uint8) for each in np.divmod(packed, 8))
    return Events(times_ns, classes, found, *rest)


def _counted(read: Events) -> Events:
    order = np.lexsort((read.ids, read.times_ns))
    return read[order[read.found[order] > 0]]


def _updated(former: Events, changed: Events) -> Events:
    if not changed:
        return former
    is_stale = np.isin(former.ids, changed.ids)
    # Most changes are near the end, so only what follows the first is sorted again.
    first = int(np.searchsorted(former.times_ns, changed.times_ns.min()))
    first = min(first, int(is_stale.argmax())) if is_stale.any() else first
    tail = former[first:][~is_stale[first:]].followed_by(changed)
    return former[:first].followed_by(_counted(tail))
