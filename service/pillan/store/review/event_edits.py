"""An analyst's edits of events: class, family, location and magnitude, and a missed event."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from sqlalchemy import Connection, select

from pillan.model.classes import EventClass
from pillan.model.errors import ConflictError, InputError
from pillan.model.event import Authority, Event
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS, format_time
from pillan.science.detection.association import SEPARATION_NS
from pillan.store.columns import as_stored
from pillan.store.conditions import among
from pillan.store.events import editing_events
from pillan.store.lookup import current_row
from pillan.store.review.journal import Action, Aspect, Journal, counts_changed
from pillan.store.tables import events, families

MAX_EVENTS = 20_000
"""In one edit. Detection at the volcano waits while an edit is stored."""

Word = Mapping[Aspect, Mapping[str, Any]]
"""An analyst's edit: for each aspect, the values of its columns."""

_COLUMNS = {
    Aspect.CLASS: ("event_class", "class_by"),
    Aspect.FAMILY: ("family_id", "family_by", "branch_id", "correlation"),
    Aspect.LOCATION: ("latitude", "longitude", "depth_km", "location_by"),
    Aspect.MAGNITUDE: ("magnitude", "magnitude_type", "magnitude_by", "magnitude_error"),
    Aspect.ADDED: ("added_by",),
}
_FIELDS = {"event_class": "class", "family_id": "family"}
_NOT_SHOWN = {"family_by", "branch_id", "correlation", "location_by", "magnitude_by"}
_NOT_SHOWN |= {"magnitude_error"}
_OUT_OF_FAMILY = dict.fromkeys(_COLUMNS[Aspect.FAMILY])
_LOADED_TOGETHER_NS = HOUR_NS


def edit_event(journal: Journal, event_id: int, word: Word) -> int | None:
    """Return the edit's id, or None if the event was like that already."""
    connection, row = journal.connection, current_row(journal.connection, events, event_id)
    word = _checked(journal, word, row.event_class)
    for event in each_event(connection, journal.volcano_id, [row.id]):
        for name, former in give(journal, event, word).items():
            if name not in _NOT_SHOWN:
                journal.show(_FIELDS.get(name, name), former, getattr(event, name))
    _hold_family(journal)
    is_same = word == {Aspect.CLASS: {"event_class": row.event_class}}
    return journal.store(Action.CONFIRM if is_same else Action.EDIT, event_id=row.id)


def confirm_events(journal: Journal, event_ids: Collection[int]) -> int | None:
    """Make each event's present class an analyst's."""
    rows = [current_row(journal.connection, events, each) for each in event_ids]
    if any(row.volcano != journal.volcano_id for row in rows):
        raise InputError("The events are of several volcanoes: confirm each volcano's apart.")
    if len(ids := {row.id for row in rows}) == 1:
        return edit_event(journal, rows[0].id, {Aspect.CLASS: {"event_class": rows[0].event_class}})
    for event in each_event(journal.connection, journal.volcano_id, ids):
        give(journal, event, {Aspect.CLASS: {"event_class": event.event_class}})
    journal.show("events", None, sorted(ids))
    return journal.store(Action.CONFIRM)


def add_event(journal: Journal, time_ns: int, word: Word) -> tuple[int, int | None]:
    """Return the ids of the event and the edit. A hidden event at that time is brought back."""
    connection, volcano_id, time_ns = journal.connection, journal.volcano_id, as_stored(time_ns)
    word = {Aspect.ADDED: {"added_by": journal.signature.author}, **_checked(journal, word, None)}
    with editing_events(connection, volcano_id, Span(time_ns, time_ns)) as timeline:
        near = [each for each in timeline.events if abs(each.time - time_ns) <= SEPARATION_NS]
        for each in (each for each in near if each.is_countable):
            when = format_time(each.time)
            raise ConflictError(f"Event {each.id} of {when} is within 2 s: edit that one.")
        event = max(near, key=lambda each: len(each.detections), default=Event(time_ns))
        if not near:
            timeline.events.append(event)
        if not event.detections:
            event.time = time_ns
        shown = [name for name in give(journal, event, word) if name not in _NOT_SHOWN]
    assert event.id is not None
    for part in journal.parts:
        part["event_id"] = event.id
    journal.show("time", None, format_time(event.time))
    for name in shown:
        journal.show(_FIELDS.get(name, name), None, getattr(event, name))
    _hold_family(journal)
    _after_change(connection, volcano_id, [(event, (None, None, None))])
    return event.id, journal.store(Action.ADD, event_id=event.id)


def give(journal: Journal, event: Event, word: Word) -> dict[str, Any]:
    """Set an event's columns as an analyst's, and return what they were."""
    wanted = {aspect: dict(values) for aspect, values in word.items()}
    for aspect in wanted.keys() - {Aspect.ADDED}:
        wanted[aspect][f"{aspect}_by"] = Authority.ANALYST.value
    if Aspect.FAMILY in wanted and wanted[Aspect.FAMILY]["family_id"] != event.family_id:
        wanted[Aspect.FAMILY] |= {"branch_id": None, "correlation": None}
    if Aspect.MAGNITUDE in wanted:
        wanted[Aspect.MAGNITUDE]["magnitude_error"] = None
    is_noise = wanted.get(Aspect.CLASS, {}).get("event_class") == EventClass.NOISE
    if is_noise and event.family_id is not None:
        wanted[Aspect.FAMILY] = dict(_OUT_OF_FAMILY)
    before: dict[str, Any] = {}
    for aspect, values in wanted.items():
        former = {name: getattr(event, name) for name in _COLUMNS[aspect]}
        if former | values != former:
            journal.keep(aspect, former, event_id=event.id)
            before |= former
            for name, value in values.items():
                setattr(event, name, value)
    return before


def each_event(
    connection: Connection, volcano_id: str, event_ids: Collection[int]
) -> Iterator[Event]:
    """Yield events to be changed, store them, and ask for the work that the changes call for."""
    if len(event_ids) > MAX_EVENTS:
        raise InputError(f"That is {len(event_ids):,} events; an edit may change {MAX_EVENTS:,}.")
    query = select(events.c.time, events.c.id)
    groups: dict[int, dict[int | None, int]] = {}
    for some in among(events.c.id, event_ids):
        for time_ns, event_id in connection.execute(query.where(some)):
            groups.setdefault(time_ns // _LOADED_TOGETHER_NS, {})[event_id] = time_ns
    seen = []
    for times_ns in groups.values():
        span = Span(min(times_ns.values()), max(times_ns.values()))
        with editing_events(connection, volcano_id, span) as timeline:
            for event in [each for each in timeline.events if each.id in times_ns]:
                seen.append((event, _counted_as(event)))
                yield event
    _after_change(connection, volcano_id, seen)


def restack_later(connection: Connection, family_ids: Collection[int | None]) -> None:
    chosen = families.c.id.in_([each for each in family_ids if each is not None])
    connection.execute(families.update().where(chosen).values(restack_due=True))


def _counted_as(event: Event) -> tuple[object, int | None, int | None]:
    state = event.event_class, event.withdrawn, event.single_station, event.magnitude
    return state, event.family_id, event.branch_id or event.family_id


def _after_change(
    connection: Connection,
    volcano_id: str,
    seen: list[tuple[Event, tuple[object, int | None, int | None]]],
) -> None:
    changed = [(event, before) for event, before in seen if _counted_as(event) != before]
    stacks = [(before[2], _counted_as(event)[2]) for event, before in changed if event.triggered]
    if moved := {each for pair in stacks if pair[0] != pair[1] for each in pair}:
        restack_later(connection, moved)
    if changed:
        counts_changed(connection, volcano_id, (event.time for event, _ in changed))


def _hold_family(journal: Journal) -> None:
    """Keep the family that an event was moved to from being merged with the one that it left."""
    if (family_id := journal.new.get("family")) not in (None, journal.former.get("family")):
        journal.keep(Aspect.MEMBERS, {}, family_id=family_id)


def _checked(journal: Journal, word: Word, present_class: str | None) -> Word:
    """Return the edit with its family's present id."""
    if (family_id := word.get(Aspect.FAMILY, {}).get("family_id")) is None:
        return word
    family = current_row(journal.connection, families, family_id)
    if family.volcano != journal.volcano_id:
        raise InputError(f"Family {family.id} is of {family.volcano}, and the event is not.")
    if word.get(Aspect.CLASS, {}).get("event_class", present_class) == EventClass.NOISE:
        raise ConflictError("Noise is in no family: give the event another class too.")
    return {**word, Aspect.FAMILY: {"family_id": family.id}}
