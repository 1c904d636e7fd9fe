"""One earthquake, one event: which detections belong together."""

from bisect import bisect_left, insort
from collections.abc import Callable, Iterable, Mapping
from itertools import chain, product
from operator import attrgetter

from pillan.model.detection import DetectionKind
from pillan.model.event import Detection, Event
from pillan.model.time import to_ns

SEPARATION_NS = to_ns(2.0)
"""Two events that the detectors found are never closer than this."""

REACH_NS = to_ns(8.0)
"""No detection joins an event further off than this."""

OWN_REACH_NS = 3 * REACH_NS
"""But a template's match with its own event joins it from this far."""

MATCHES_KEPT = 3

TEMPLATES_DIFFER_NS = to_ns(3.0)
"""Two templates may time one earthquake this far apart, as when one begins with a precursor."""

# A core member is like its family's stack for this long after its trigger, so what arrives by then
# arrives each time and is part of it. A second earthquake there would have kept it out.
_MEMBER_REACH_NS = to_ns(5.0)

# A trigger that is further from a match is on another phase.
_SAME_ONSET_NS = to_ns(1.0)

# Other settings move an emergent onset by seconds, and an analyst's eye is earlier than a trigger.
_REVIEWED_REACH_NS = to_ns(4.0)

# How long the second kind may come after the first, and before it, for one earthquake. A weak
# event triggers late, the picker's station need not be the nearest, and an origin time precedes
# every onset by the travel time.
_TRIGGER, _TEMPLATE, _CATALOGUE, _PICKER = DetectionKind
_AFTER_AND_BEFORE_S = {
    (_TEMPLATE, _TRIGGER): (3.0, 2.0),
    (_TRIGGER, _PICKER): (5.0, 2.0),
    (_TEMPLATE, _PICKER): (5.0, 2.0),
    (_CATALOGUE, _TRIGGER): (6.0, 2.0),
    (_CATALOGUE, _TEMPLATE): (6.0, 2.0),
    (_CATALOGUE, _PICKER): (8.0, 2.0),
}

_time = attrgetter("time")


class EventAssociator:
    """Events in time order, to which detections are added and from which they are taken."""

    def __init__(self, events: Iterable[Event]) -> None:
        self.events = sorted(events, key=_time)
        self.absorbed: list[tuple[Event, Event]] = []
        """Each event that turned out to be part of another, and that other."""

    def add(self, detection: Detection) -> None:
        """Attach a detection to the event that it shows, which may be a new one."""
        fitting = [each for each in self._near(detection.time_ns) if _joins(detection, each)]
        if own := self._own_event(detection):
            event = own
        elif fitting:
            event = min(fitting, key=lambda each: _remoteness(detection, each))
        else:
            event = Event(detection.time_ns)
            insort(self.events, event, key=_time)
        event.detections.append(detection)
        if detection.kind is _TRIGGER:
            self._claim_matches(event, detection.time_ns)
        self._settle(event)

    def replace(self, is_old: Callable[[Detection], bool], found: Iterable[Detection]) -> None:
        """Put `found` in place of the old detections. One found again as it was stays put."""
        new = {(each.kind, each.time_ns, each.template_id): each for each in found}
        changed = []
        for event in self.events:
            for old in list(filter(is_old, event.detections)):
                if new.get(key := (old.kind, old.time_ns, old.template_id)) == old:
                    del new[key]
                else:
                    event.detections.remove(old)
                    changed.append(event)
        for detection in sorted(new.values(), key=attrgetter("time_ns")):
            self.add(detection)
        for event in changed:
            if event.detections or event.reviewed:
                self._settle(event)

    def revise(self, successors: Mapping[int, Detection | None]) -> None:
        """Replace detections, by id. An event that rests on one alone moves with it."""
        changed, loose = [], []
        for event in self.events:
            for index, old in reversed(list(enumerate(event.detections))):
                if old.id is not None and old.id in successors:
                    del event.detections[index]
                    changed.append(event)
                    new = successors[old.id]
                    if new and (not event.detections or _joins(new, event)):
                        event.detections.append(new)
                    elif new:
                        loose.append(new)
        for event in changed:
            if event.detections:
                self._settle(event)
        for detection in loose:
            self.add(detection)

    def reconsider(self, time_ns: int) -> None:
        """Compare the event at this time with its neighbours again, once it has a family."""
        for event in self._near(time_ns, 0):
            self._settle(event)

    def _near(self, time_ns: int, reach_ns: int = REACH_NS) -> list[Event]:
        first = bisect_left(self.events, time_ns - reach_ns, key=_time)
        return self.events[first : bisect_left(self.events, time_ns + reach_ns + 1, key=_time)]

    def _own_event(self, match: Detection) -> Event | None:
        """Find the event that a template was cut from, however long its waves travelled."""
        if (origin_ns := match.own_origin_ns) is not None:
            for event in self._near(match.time_ns, OWN_REACH_NS):
                if any(d.kind is _CATALOGUE and d.time_ns == origin_ns for d in event.detections):
                    return event
        return None

    def _claim_matches(self, event: Event, time_ns: int) -> None:
        """Take the matches that came before this trigger and went to a further one."""
        for other in self._near(time_ns):
            if other is not event and other.best(_TRIGGER):
                for each in [each for each in other.detections if each.kind is _TEMPLATE]:
                    is_nearer = abs(each.time_ns - time_ns) < abs(each.time_ns - other.time)
                    if is_nearer and each.own_origin_ns is None:
                        other.detections.remove(each)
                        event.detections.append(each)

    def _settle(self, event: Event) -> None:
        """Give the event its time, and join it with any neighbour that it now coincides with."""
        _keep_best_matches(event)
        if (lead := event.lead) and lead.time_ns != event.time:
            self._take_out(event)
            event.time = lead.time_ns
            insort(self.events, event, key=_time)
        for other in self._near(event.time):
            if other is not event and (_are_one(event, other) or _trigger_twice(event, other)):
                survivor, absorbed = sorted((event, other), key=_seniority)
                # An event has one trigger, at whose onsets its waveforms are cut.
                spare = absorbed.best(_TRIGGER) if survivor.best(_TRIGGER) else None
                survivor.detections += [each for each in absorbed.detections if each is not spare]
                absorbed.detections = []
                self._take_out(absorbed)
                self.absorbed.append((absorbed, survivor))
                self._settle(survivor)
                return

    def _take_out(self, event: Event) -> None:
        del self.events[self.events.index(event, bisect_left(self.events, event.time, key=_time))]


def _coincide(one: Detection, other: Detection) -> bool:
    if (other.kind, one.kind) in _AFTER_AND_BEFORE_S:
        one, other = other, one
    window_s = _AFTER_AND_BEFORE_S.get((one.kind, other.kind))
    after_ns, before_ns = map(to_ns, window_s) if window_s else (SEPARATION_NS, SEPARATION_NS)
    return -before_ns <= other.time_ns - one.time_ns <= after_ns


def _rivals(one: Detection, other: Detection) -> bool:
    """Tell whether one detector or catalogue made both, and so has told two earthquakes apart."""
    same_source = one.detail.get("source") == other.detail.get("source")
    return one.kind is other.kind and one.kind is not _TEMPLATE and same_source


def _joins(detection: Detection, event: Event) -> bool:
    if (lead := event.lead) is None and event.reviewed:
        onset = Detection(_TEMPLATE, event.time, detection.event_class)
        is_near = abs(detection.time_ns - event.time) <= _REVIEWED_REACH_NS
        return _coincide(detection, onset) or (is_near and detection.kind is _TRIGGER)
    if lead is None:
        return abs(detection.time_ns - event.time) <= SEPARATION_NS
    return _coincide(detection, lead) and not any(_rivals(detection, d) for d in event.detections)


def _remoteness(detection: Detection, event: Event) -> tuple[bool, int]:
    return not event.detections, abs(detection.time_ns - event.time)


def _are_one(one: Event, other: Event) -> bool:
    first, second = one.lead, other.lead
    if one.reviewed and other.reviewed:
        return False
    if first is None or second is None:
        # The trigger that replaces a reviewed event's own may have been stored a step before.
        is_bare = first is None and one.reviewed
        return is_bare and second is not None and abs(one.time - other.time) <= SEPARATION_NS
    return (_coincide(first, second) or _match_alike(one, other)) and not any(
        _rivals(mine, theirs) for mine in one.detections for theirs in other.detections
    )


def _match_alike(one: Event, other: Event) -> bool:
    """Tell whether known waveforms fit both close together, and the best has not told them apart.

    A lesser template may hold two events itself, and then fits each earthquake twice.
    """
    pairs = list(product(_fits(one), _fits(other)))
    if not any(_covers(a, b) or _covers(b, a) for a, b in pairs):
        return False
    best = max(chain(*pairs), key=lambda each: (each.correlation or 0.0, -each.time_ns))
    return not any(a.template_id == b.template_id == best.template_id for a, b in pairs)


def _fits(event: Event) -> list[Detection]:
    """Return where a known waveform fits: at each match, and at a core member's trigger."""
    kinds = (_TEMPLATE, _TRIGGER) if event.is_core_member else (_TEMPLATE,)
    return [each for each in event.detections if each.kind in kinds]


def _covers(fit: Detection, later: Detection) -> bool:
    reach_ns = _MEMBER_REACH_NS if fit.kind is _TRIGGER else TEMPLATES_DIFFER_NS
    return 0 <= later.time_ns - fit.time_ns <= reach_ns


def _trigger_twice(one: Event, other: Event) -> bool:
    """Tell whether a member triggered on its precursor, and again in its coda.

    A match then puts the main onset between the two, clear of both, and nothing else sees two.
    """
    member, late = sorted((one, other), key=_time)
    if not (member.is_core_member and late.best(_TRIGGER)) or late.reviewed:
        return False
    rest = [each for each in member.detections + late.detections if each.kind is not _TRIGGER]
    detectors = {(each.kind, each.template_id, each.detail.get("source")) for each in rest}
    return len(detectors) == len(rest) and any(
        _SAME_ONSET_NS < each.time_ns - member.time <= _MEMBER_REACH_NS
        and _SAME_ONSET_NS < late.time - each.time_ns <= TEMPLATES_DIFFER_NS
        for each in rest
        if each.kind is _TEMPLATE
    )


def _seniority(event: Event) -> tuple[bool, bool, bool, int]:
    order = event.time if event.triggered else event.id or 0
    return not event.reviewed, event.id is None, not event.triggered, order


def _keep_best_matches(event: Event) -> None:
    matches = [each for each in event.detections if each.kind is _TEMPLATE]
    if len(matches) > 1:
        best: dict[int | None, Detection] = {}
        for match in sorted(matches, key=lambda each: -(each.correlation or 0.0)):
            best.setdefault(match.template_id, match)
        others = [each for each in event.detections if each.kind is not _TEMPLATE]
        event.detections = others + list(best.values())[:MATCHES_KEPT]
