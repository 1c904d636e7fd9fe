"""Gathers, for a batch of events, all that QuakeML tells of them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, Table, select

from pillan.fdsn.origins import EventRows, magnitudes_of, origins_of
from pillan.formats.csv_cells import cell_text
from pillan.formats.quakeml.events import quakeml
from pillan.location.tables import event_locations, picks
from pillan.magnitudes.tables import event_magnitudes
from pillan.mechanisms.queries import SourceRow, event_tensors, up_south_east
from pillan.model.catalogue import Pick
from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind
from pillan.model.event import Authority
from pillan.model.solution import (
    EVENT_TYPES,
    OWN_AGENCY,
    WITHDRAWN_TYPE,
    EventSolution,
    FocalMechanism,
    PhaseReading,
    Remark,
)
from pillan.model.source import Constraint
from pillan.model.time import parse_time
from pillan.queries.listing import paged
from pillan.queries.selection import Selection
from pillan.relocation.tables import relocations
from pillan.settings.project import Volcano
from pillan.store.catalogue import picks_of
from pillan.store.tables import detections, events
from pillan.store.tables.review import edit_parts, edits
from pillan.views.events.queries import LISTED_EVENTS, EventFilter, event_page, event_row

BATCH_EVENTS = 500

_FACTS = (
    *("class_by", "source_label", "frequency_index", "detected_by", "stations", "family"),
    *("correlation", "template", "added_by"),
)
_TRIGGERS = (DetectionKind.TRIGGER, DetectionKind.LP_PICKER)


class Detail(NamedTuple):
    """What to give beside the preferred origin, magnitude and mechanism."""

    all_origins: bool = True
    all_magnitudes: bool = True
    arrivals: bool = True


def solutions(
    connection: Connection, volcanoes: Sequence[Volcano], ids: Sequence[int], detail: Detail
) -> list[EventSolution]:
    """Return those of up to `BATCH_EVENTS` events, in the order of `ids`."""
    rows = {row.id: row for row in connection.execute(LISTED_EVENTS.where(events.c.id.in_(ids)))}
    kinds = [DetectionKind.CATALOGUE, *(_TRIGGERS if detail.arrivals else ())]
    evidence = _by_event(connection, detections, ids, detections.c.kind.in_(kinds))
    beside = [
        _by_event(connection, table, ids)
        for table in (event_locations, relocations, event_magnitudes)
    ]
    picked = _by_event(connection, picks, ids if detail.arrivals else ())
    remarks, tensors = _remarks(connection, ids), event_tensors(connection, ids)
    by_id, found = {each.id: each for each in volcanoes}, []
    for key in ids:
        line = next((d for d in evidence[key] if d.kind == DetectionKind.CATALOGUE), None)
        records = EventRows(rows[key], line, *(next(iter(each[key]), None) for each in beside))
        solution = _solution(records, by_id[rows[key].volcano])
        solution.remarks = remarks[key]
        solution.mechanisms = [_mechanism(each) for each in tensors.get(key, ())]
        if detail.arrivals:
            readings = _readings(picked[key], evidence[key])
            solution.readings = sorted(readings, key=lambda each: (each.time_ns, each.stream))
        if not detail.all_origins:
            del solution.origins[1:], solution.mechanisms[1:]
        if not detail.all_magnitudes:
            del solution.magnitudes[solution.has_preferred_magnitude :]
        found.append(solution)
    return found


def events_quakeml(
    connection: Connection, selection: Selection, wanted: EventFilter
) -> Iterator[str]:
    """Yield the listed events as a QuakeML document, in pieces."""
    ids = (row["id"] for row in paged(event_page, wanted).rows(connection, selection))
    return quakeml(every_solution(connection, selection.volcanoes, ids))


def every_solution(
    connection: Connection, volcanoes: Sequence[Volcano], ids: Iterable[int]
) -> Iterator[EventSolution]:
    """Yield any number of events in full detail, in bounded memory."""
    rest = iter(ids)
    while batch := list(islice(rest, BATCH_EVENTS)):
        yield from solutions(connection, volcanoes, batch, Detail())


def _by_event(
    connection: Connection, table: Table, ids: Sequence[int], *conditions: Any
) -> dict[int, list[Row[Any]]]:
    found = defaultdict(list)
    for row in connection.execute(select(table).where(table.c.event_id.in_(ids), *conditions)):
        found[row.event_id].append(row)
    return found


def _solution(records: EventRows, volcano: Volcano) -> EventSolution:
    event, line = records.event, records.line
    listed: dict[str, Any] = dict(event_row(event))
    facts = {name: cell_text(listed[name]) or None for name in _FACTS}
    event_class = EventClass(event.event_class)
    return EventSolution(
        id=event.id,
        volcano=volcano.id,
        region=volcano.title,
        event_class=event_class,
        type=WITHDRAWN_TYPE if event.withdrawn else EVENT_TYPES[event_class],
        is_simulated=volcano.settings.simulated,
        is_reviewed=event.class_by == Authority.ANALYST,
        updated_ns=event.updated,
        contributor=OWN_AGENCY if line is None else Authority.CATALOGUE,
        contributor_id=str(event.id) if line is None else line.detail.get("id") or "",
        facts={**facts, "source_id": line and line.detail.get("id")},
        origins=origins_of(records),
        magnitudes=magnitudes_of(records),
        has_preferred_magnitude=event.magnitude is not None,
    )


def _readings(picked: list[Row[Any]], evidence: list[Row[Any]]) -> Iterator[PhaseReading]:
    listed = [p for d in evidence if d.kind == DetectionKind.CATALOGUE for p in picks_of(d.detail)]
    yield from (_reading(Authority.CATALOGUE, each) for each in listed)
    for row in picked:
        pick = Pick(row.station, row.phase, row.time, row.channel, row.error_s, row.weight)
        yield _reading(row.by, pick)
    for each in (each for each in evidence if each.kind in _TRIGGERS):
        for onset in each.detail.get("channels", ()):
            yield PhaseReading(each.kind, onset["channel"], parse_time(onset["onset"]))


def _reading(by: str, pick: Pick) -> PhaseReading:
    """A catalogue's pick may name no network, and only a component."""
    network, _, station = pick.station.rpartition(".")
    stream = pick.channel or ""
    if stream.count(".") != 3:
        stream = f"{network}.{station}..{stream.rpartition('.')[2]}"
    return PhaseReading(by, stream, pick.time_ns, pick.phase, pick.error_s, pick.weight)


def _remarks(connection: Connection, ids: Sequence[int]) -> dict[int, list[Remark]]:
    """Return the edits that stand, with those of a family that changed the event."""
    own, parts = edits.c, edit_parts.c
    named = select(own.event_id, own.id.label("edit_id")).where(own.event_id.in_(ids))
    touched = select(parts.event_id, parts.edit_id).where(parts.event_id.in_(ids))
    pairs = named.union(touched).subquery()
    query = select(pairs.c.event_id.label("subject"), edits).join(edits, own.id == pairs.c.edit_id)
    found = defaultdict(list)
    for row in connection.execute(query.where(own.undone.is_(None)).order_by(own.id)):
        found[row.subject].append(Remark(row.id, row.author, row.time, _edit_text(row)))
    return found


def _edit_text(edit: Row[Any]) -> str:
    changes = [
        f"{name} from {cell_text(edit.former.get(name)) or 'none'} to {cell_text(new) or 'none'}"
        for name, new in (edit.new.items() if edit.event_id is not None else ())
        if new != edit.former.get(name)
    ]
    action = edit.action + (f" of family {edit.family_id}" if edit.family_id else "")
    told = " ".join(filter(None, [", ".join(changes) + "." * bool(changes), edit.note]))
    return f"Analyst's {action}" + (f": {told}" if told else ".")


def _mechanism(row: SourceRow) -> FocalMechanism:
    forces = "with" if row["forces"] else "without"
    remarks = [f"Constraint: {row['constraint']}, {forces} single forces.", *row["warnings"]]
    if row["subject"] == "stack":
        remarks.append(
            f"Stack of {row['stacked']} events of family {row['family']}, scaled to this event."
        )
    is_general = row["constraint"] == Constraint.FULL
    time_ns = parse_time(row["time"])
    return FocalMechanism(row["id"], time_ns, row, up_south_east(row), is_general, tuple(remarks))
