"""Tell which lines of a catalogue are earthquakes that an earlier import already gave."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pillan.formats.catalogue.joining import SAME_ID_NS, both
from pillan.model.catalogue import CatalogueEvent
from pillan.model.classes import EventClass
from pillan.model.time import HOUR_NS, MINUTE_NS, SECOND_NS

REACH_NS = 15 * HOUR_NS
"""The furthest that a line can move: by the offset of a time zone."""

_SAME_TIME_NS = 2 * SECOND_NS
_TRAVEL_NS = 8 * SECOND_NS


def pair_up(stored: Sequence[CatalogueEvent], fresh: Sequence[CatalogueEvent]) -> dict[int, int]:
    """Return, by index, the stored line that each fresh one revises. Both are in time order.

    Pairs that share an id come first and then the closest in time, and no line is in two.
    """
    pairs: dict[int, int] = {}
    taken: set[int] = set()
    for find in (_by_id, _by_exact_time, _by_near_time):
        old_left = [index for index in range(len(stored)) if index not in taken]
        new_left = [index for index in range(len(fresh)) if index not in pairs]
        found = find([stored[i] for i in old_left], [fresh[i] for i in new_left])
        for _, new, old in sorted(found):
            if new_left[new] not in pairs and old_left[old] not in taken:
                pairs[new_left[new]] = old_left[old]
                taken.add(old_left[old])
    return pairs


def revised(old: CatalogueEvent, new: CatalogueEvent) -> CatalogueEvent:
    """The new line takes precedence, and the old one fills in what it lacks."""
    if abs(new.time_ns - old.time_ns) > SAME_ID_NS:
        old = replace(old, picks=())
    line = both(new, old)
    if new.label or new.event_class is not EventClass.UNKNOWN:
        return replace(line, event_class=new.event_class, label=new.label or old.label)
    return line


_Lines = list[CatalogueEvent]
_Candidates = Iterator[tuple[int, int, int]]
"""How far apart they are, and the indices of the fresh and the stored line."""


def _by_id(stored: _Lines, fresh: _Lines) -> _Candidates:
    indices = defaultdict(list)
    for index, line in enumerate(stored):
        indices[line.source_id].append(index)
    for new, line in enumerate(fresh):
        for old in indices[line.source_id] if line.source_id else ():
            apart_ns = abs(line.time_ns - stored[old].time_ns)
            is_rezoned = apart_ns <= REACH_NS and apart_ns % (15 * MINUTE_NS) == 0
            if apart_ns <= SAME_ID_NS or (is_rezoned and _facts(line) == _facts(stored[old])):
                yield apart_ns, new, old


def _facts(line: CatalogueEvent) -> tuple[object, ...]:
    return line.label, line.latitude, line.longitude, line.magnitude


def _by_exact_time(stored: _Lines, fresh: _Lines) -> _Candidates:
    """Lines written to the minute share times, so those that agree in all else pair first."""
    waiting = defaultdict(list)
    for index, line in reversed(list(enumerate(stored))):
        waiting[line.time_ns, line.source_id, _facts(line)].append(index)
    for new, line in enumerate(fresh):
        if same := waiting.get((line.time_ns, line.source_id, _facts(line))):
            yield 0, new, same.pop()


def _by_near_time(stored: _Lines, fresh: _Lines) -> _Candidates:
    times_ns, rank = [line.time_ns for line in stored], 0
    for new, line in enumerate(fresh):
        rank = rank + 1 if new and fresh[new - 1].time_ns == line.time_ns else 0
        # A table of bare dates has thousands of lines at one time: try only those of like rank.
        middle = min(
            bisect_left(times_ns, line.time_ns) + rank, bisect_right(times_ns, line.time_ns)
        )
        for old in range(max(middle - 16, 0), min(middle + 16, len(stored))):
            if _coincide(stored[old], line):
                yield abs(line.time_ns - times_ns[old]), new, old


def _coincide(old: CatalogueEvent, new: CatalogueEvent) -> bool:
    if old.time_is_first_pick != new.time_is_first_pick:
        pick, origin = (old, new) if old.time_is_first_pick else (new, old)
        return -_SAME_TIME_NS <= pick.time_ns - origin.time_ns <= _TRAVEL_NS
    is_rounded = old.time_ns % MINUTE_NS == new.time_ns % MINUTE_NS == 0
    if is_rounded and old.source_id and new.source_id and old.source_id != new.source_id:
        return False
    return abs(new.time_ns - old.time_ns) <= _SAME_TIME_NS
