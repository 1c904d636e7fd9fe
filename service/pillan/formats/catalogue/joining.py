"""Join what several rows or files say about one earthquake."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from pillan.model.catalogue import CatalogueEvent
from pillan.model.time import MINUTE_NS, SECOND_NS

# Many catalogues number their events from 1, so an id alone does not make two the same.
SAME_ID_NS = 2 * MINUTE_NS
_SAME_TIME_NS = SECOND_NS // 100


def distinct(events: list[CatalogueEvent]) -> list[CatalogueEvent]:
    """Join one file's rows that share an id and a time, and drop ids that several events share.

    Rows that only share a time stay apart: a catalogue written to the minute has many such.
    """
    kept: dict[tuple[str | int, int], CatalogueEvent] = {}
    for row, event in enumerate(events):
        key = (event.source_id or row, event.time_ns)
        kept[key] = both(kept[key], event) if key in kept else event
    uses = Counter(name for name, _ in kept)
    return [
        event if uses[name] == 1 else replace(event, source_id=None)
        for (name, _), event in kept.items()
    ]


def join(files: Iterable[list[CatalogueEvent]]) -> list[CatalogueEvent]:
    """Return each earthquake once, in time order.

    Events of two files are one if they share an id and lie close in time, or share their time.
    """
    joined: list[CatalogueEvent] = []
    by_id: dict[tuple[str | None, int], int] = {}
    by_time: dict[tuple[int, int], int] = {}
    for events in files:
        seen: Counter[int] = Counter()
        taken: set[int] = set()
        for event in distinct(events):
            tick = (event.time_ns + _SAME_TIME_NS // 2) // _SAME_TIME_NS
            moment, slot = (tick, seen[tick]), event.time_ns // SAME_ID_NS
            seen[tick] += 1
            near = [by_id.get((event.source_id, slot + step)) for step in (0, -1, 1)]
            for index in (*near, by_time.get(moment)):
                if index is not None and index not in taken and _same(joined[index], event):
                    joined[index] = both(joined[index], event)
                    break
            else:
                index = len(joined)
                joined.append(event)
            taken.add(index)
            by_time.setdefault(moment, index)
            if event.source_id:
                by_id[event.source_id, slot] = index
    return sorted(joined, key=lambda event: event.time_ns)


def _same(first: CatalogueEvent, second: CatalogueEvent) -> bool:
    if first.source_id and second.source_id and first.source_id != second.source_id:
        return first.time_ns % SECOND_NS != 0  # a rounded time may be shared by chance
    return abs(first.time_ns - second.time_ns) <= SAME_ID_NS


def both(first: CatalogueEvent, second: CatalogueEvent) -> CatalogueEvent:
    """The first takes precedence, and the second fills in what it lacks."""
    if first.time_is_first_pick and not second.time_is_first_pick:
        first, second = second, first
    labelled = first if first.label else second
    located = second if first.latitude is None and second.latitude is not None else first
    member = first if first.family else second
    sized = first if first.magnitude is not None else second
    picked = {(pick.station, pick.phase) for pick in first.picks}
    picks = [*first.picks, *(p for p in second.picks if (p.station, p.phase) not in picked)]
    return replace(
        first,
        event_class=labelled.event_class,
        label=labelled.label,
        source_id=first.source_id or second.source_id,
        family=member.family,
        family_id=member.family_id,
        latitude=located.latitude,
        longitude=located.longitude,
        depth_km=located.depth_km,
        magnitude=sized.magnitude,
        magnitude_type=sized.magnitude_type,
    ).with_picks(picks)
