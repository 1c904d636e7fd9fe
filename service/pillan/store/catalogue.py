"""Storing a catalogue's *lines*, its entries of one earthquake each, as detections.

An event has at most one line: a later import revises it. A line's `detail` holds `source`, `id`,
`label`, `latitude`, `longitude`, `depth_km`, `magnitude_type`, `time_is_first_pick`, `family`,
`family_id` and `picks`, each of those with `station`, `phase`, `time` (nanoseconds), `channel`,
`weight` and `error_s`.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, select

from pillan.formats.catalogue.revising import REACH_NS, pair_up, revised
from pillan.model.catalogue import CatalogueEvent, Pick
from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind
from pillan.model.event import Detection
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, SECOND_NS
from pillan.store.catalogue_exposure import CATALOGUE, expose_catalogue
from pillan.store.catalogue_families import class_families, family_ids
from pillan.store.columns import as_stored
from pillan.store.events import editing_events
from pillan.store.history_revision import mark_history_changed
from pillan.store.span_sets import ALWAYS
from pillan.store.tables import detections, events
from pillan.store.tally import Tally

_COPIED = ("label", "latitude", "longitude", "depth_km", "magnitude_type", "time_is_first_pick")
_OF_MEMBERS = ("family", "family_id")
# These bound how many of the detector's events are in memory at once.
_BATCH_NS, _BATCH_LINES = 90 * DAY_NS, 5_000
_MARGIN_NS = 10 * SECOND_NS


class _Change(NamedTuple):
    span: Span
    old_id: int | None
    line: CatalogueEvent | None


def store_catalogue(
    connection: Connection,
    volcano_id: str,
    lines: Sequence[CatalogueEvent],
    provenance_id: int | None = None,
    *,
    replace_all: bool = False,
) -> Tally:
    """Store lines that are in time order. With `replace_all`, stored lines that they lack go."""
    if not lines:
        return Tally()
    fresh = [replace(e, time_ns=as_stored(e.time_ns)) if e.time_ns % 1000 else e for e in lines]
    near = Span(fresh[0].time_ns - REACH_NS, fresh[-1].time_ns + REACH_NS)
    stored = _stored_lines(connection, volcano_id, ALWAYS if replace_all else near)
    old_lines = list(stored.values())
    pairs = pair_up(old_lines, fresh)
    fresh = _with_families(
        connection, volcano_id, fresh, {k: old_lines[e] for k, e in pairs.items()}
    )
    changes, tally = _changes(stored, fresh, pairs, replace_all)
    for batch in _batches(changes):
        _apply(connection, volcano_id, batch, provenance_id)
    if changes:
        class_families(connection, volcano_id)
    times_ns = np.array([each.time_ns for each in fresh])
    if expose_catalogue(connection, volcano_id, times_ns, replace_all=replace_all) or tally.changed:
        mark_history_changed(connection, volcano_id)
    return tally


def picks_of(detail: dict[str, Any]) -> tuple[Pick, ...]:
    """Return the picks in a line's `detail`."""
    return tuple(
        Pick(p["station"], p["phase"], p["time"], p["channel"], p["error_s"], p["weight"])
        for p in detail.get("picks", ())
    )


def _stored_lines(connection: Connection, volcano_id: str, span: Span) -> dict[int, CatalogueEvent]:
    """Return them in time order, by the detection's id."""
    own = detections.c
    query = (
        select(own.id, own.time, own.event_class, own.magnitude, own.detail)
        .join_from(events, detections)
        .where(
            events.c.volcano == volcano_id,
            events.c.time.between(span.start_ns - _MARGIN_NS, span.end_ns + _MARGIN_NS),
            events.c.catalogued,
            own.kind == DetectionKind.CATALOGUE.value,
        )
        .order_by(own.time, own.id)
    )
    return {
        detection_id: CatalogueEvent(
            time_ns,
            EventClass(name),
            source_id=detail.get("id"),
            magnitude=magnitude,
            picks=picks_of(detail),
            **{key: detail[key] for key in (*_COPIED, *_OF_MEMBERS) if key in detail},
        )
        for detection_id, time_ns, name, magnitude, detail in connection.execute(query)
    }


def _with_families(
    connection: Connection,
    volcano_id: str,
    fresh: list[CatalogueEvent],
    revised_lines: dict[int, CatalogueEvent],
) -> list[CatalogueEvent]:
    """Give each member its family's id. `revised_lines` are the stored ones, by fresh index."""
    if not (names := dict.fromkeys(each.family for each in fresh if each.family)):
        return fresh
    shared = Counter(
        (name, old.family_id)
        for index, old in revised_lines.items()
        if old.family_id and (name := fresh[index].family)
    )
    ids = family_ids(connection, volcano_id, names, shared)
    return [replace(each, family_id=ids[each.family]) if each.family else each for each in fresh]


def _changes(
    stored: dict[int, CatalogueEvent],
    fresh: list[CatalogueEvent],
    pairs: dict[int, int],
    replace_all: bool,
) -> tuple[list[_Change], Tally]:
    ids, old_lines = list(stored), list(stored.values())
    changes, tally = [], Tally()
    for index, line in enumerate(fresh):
        if index not in pairs:
            changes.append(_Change(Span(line.time_ns, line.time_ns), None, line))
            tally.new += 1
            continue
        old = old_lines[pairs[index]]
        new = line if replace_all or line == old else revised(old, line)
        if new == old:
            tally.unchanged += 1
        else:
            moved = Span(*sorted((old.time_ns, new.time_ns)))
            changes.append(_Change(moved, ids[pairs[index]], new))
            tally.revised += 1
    for index in set(range(len(ids))) - set(pairs.values()) if replace_all else ():
        time_ns = old_lines[index].time_ns
        changes.append(_Change(Span(time_ns, time_ns), ids[index], None))
        tally.removed += 1
    return sorted(changes, key=lambda each: each.span), tally


def _batches(changes: list[_Change]) -> Iterator[list[_Change]]:
    batch: list[_Change] = []
    for change in changes:
        if batch and (
            len(batch) == _BATCH_LINES or change.span.start_ns > batch[0].span.start_ns + _BATCH_NS
        ):
            yield batch
            batch = []
        batch.append(change)
    if batch:
        yield batch


def _apply(
    connection: Connection, volcano_id: str, batch: list[_Change], provenance_id: int | None
) -> None:
    span = Span(batch[0].span.start_ns, max(each.span.end_ns for each in batch))
    successors = {
        each.old_id: _detection(each.line, provenance_id) if each.line else None
        for each in batch
        if each.old_id is not None
    }
    with editing_events(connection, volcano_id, span) as timeline:
        timeline.revise(successors)
        for change in batch:
            if change.line and change.old_id is None:
                timeline.add(_detection(change.line, provenance_id))


def _detection(line: CatalogueEvent, provenance_id: int | None) -> Detection:
    picks = [
        {
            "station": pick.station,
            "phase": pick.phase,
            "time": pick.time_ns,
            "channel": pick.channel,
            "weight": pick.weight,
            "error_s": pick.error_s,
        }
        for pick in line.picks
    ]
    detail = {"source": CATALOGUE, "id": line.source_id, "picks": picks}
    copied = _COPIED + _OF_MEMBERS if line.family else _COPIED
    return Detection(
        DetectionKind.CATALOGUE,
        line.time_ns,
        line.event_class,
        stations=len({pick.station for pick in line.picks}) or None,
        magnitude=line.magnitude,
        detail=detail | {key: getattr(line, key) for key in copied},
        provenance_id=provenance_id,
        family_id=line.family_id,
    )
