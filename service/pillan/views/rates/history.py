"""What the listings on rates share: a volcano's history, and which of its events are meant."""

from dataclasses import replace
from math import inf
from typing import NamedTuple
from zoneinfo import ZoneInfo

from sqlalchemy import Connection

from pillan.alerts.counted_days import add_counted_days
from pillan.alerts.counts import DEEP_LP, CountedClasses
from pillan.alerts.history import NO_FAMILY, Found, History
from pillan.alerts.stored_events import cached_events
from pillan.alerts.stored_history import read_exposure, read_labels
from pillan.model.arrays import Integers
from pillan.model.classes import LOCAL_CLASSES, EventClass, parse_classes
from pillan.model.cycle import Witness
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import DAY_NS
from pillan.queries.selection import Selection
from pillan.science.rates.bins import Coverage
from pillan.settings.project import Volcano
from pillan.store.episodes import read_unrest
from pillan.store.lookup import current_family_id
from pillan.store.span_sets import ALWAYS, SpanSet
from pillan.store.tables import exposure
from pillan.weather.cache import cached_weather

NO_HISTORY = "Nothing is recorded then: run `pillan import catalogue` or `pillan process` first."


class Counted(NamedTuple):
    """Which events a rate is of."""

    classes: frozenset[EventClass] | None = None
    """By default `all`, or for a family every class."""
    family_id: int | None = None
    repeaters: bool = False
    """Only the members of families."""
    without_matches: bool = False
    """Leave out events that only a template found, as the rules on classes do."""
    min_depth_km: float | None = None
    max_depth_km: float | None = None
    """The first is included and the second is not. With either, only located events count."""
    deep_lp: bool = False
    """Only LP events at `location.deep_km` or deeper."""

    @property
    def name(self) -> str:
        return class_name(self.classes or self.subject.classes)

    @property
    def subject(self) -> CountedClasses:
        """The alert rule's count that comes nearest."""
        return DEEP_LP if self.deep_lp else CountedClasses.of(self.classes or LOCAL_CLASSES)

    def resolved(self, connection: Connection) -> "Counted":
        """Return it with a merged family's successor in its place."""
        if self.family_id is None:
            return self
        return self._replace(family_id=current_family_id(connection, self.family_id))

    def times_ns(self, history: History, found: Found = Found.ANY) -> Integers:
        usual = LOCAL_CLASSES if self.family_id is None else frozenset(EventClass)
        found &= ~Found.TEMPLATE if self.without_matches else Found.ANY
        events = history.events
        chosen = history.are_of(events, self.classes or usual) & events.found_by(found)
        if self.family_id is not None:
            chosen &= events.families == self.family_id
        elif self.repeaters:
            chosen &= events.families != NO_FAMILY
        if self.min_depth_km is not None:
            chosen &= events.depths_km >= self.min_depth_km
        if self.max_depth_km is not None:
            chosen &= events.depths_km < self.max_depth_km
        if self.deep_lp:
            chosen &= history.are_of(events, DEEP_LP.classes) & (
                events.depths_km >= history.deep_km
            )
        return events.times_ns[chosen]


def class_name(classes: frozenset[EventClass]) -> str:
    return "all" if classes == LOCAL_CLASSES else ",".join(c for c in EventClass if c in classes)


def each_named(text: str | None, counted: Counted) -> list[Counted]:
    """Return a rate for each name in a comma list of classes."""
    low, high = counted.min_depth_km, counted.max_depth_km
    if not (-inf if low is None else low) < (inf if high is None else high):
        raise InputError("The least depth should be a number below the greatest.")
    if text is None:
        return [counted]
    named = dict.fromkeys(parse_classes(name) for name in text.split(","))
    return [counted._replace(classes=classes) for classes in named]


def history_of(
    connection: Connection, volcano: Volcano, counted: Counted, *, with_weather: bool = True
) -> History:
    """Return the history, with exposure only where such events could have been recorded."""
    detector, catalogue = map(Coverage, read_exposure(connection, volcano.id, ALWAYS))
    history = History(
        cached_events(connection, volcano.id).with_crowded(),
        detector,
        catalogue,
        cached_weather(connection, volcano.id) if with_weather else {},
        unrest=read_unrest(connection, volcano.id),
        labels=read_labels(connection, volcano.id),
        zone=ZoneInfo(volcano.settings.timezone),
        deep_km=volcano.settings.location.deep_km,
    )
    if counted.family_id is not None or counted.repeaters:
        _expose_to_families(history, counted.family_id)
    elif (counted.min_depth_km, counted.max_depth_km, counted.deep_lp) == (None, None, False):
        add_counted_days(connection, volcano.id, history)
    return history


def _expose_to_families(history: History, family_id: int | None) -> None:
    """Families come from waveforms, or from a catalogue that names them."""
    events = history.events
    is_member = events.families != NO_FAMILY if family_id is None else events.families == family_id
    is_listed_only = events.found[is_member] == Found.CATALOGUE
    if not is_listed_only.any():
        history.catalogue = Coverage()
    elif is_listed_only.all() and family_id is not None:
        history.detector = Coverage()


def family_exposure(history: History) -> Coverage:
    """Return when a family could have shown: to the detector, or in a catalogue that names them."""
    events = history.events
    is_named = (events.found == Found.CATALOGUE) & (events.families != NO_FAMILY)
    return history.detector | history.catalogue if is_named.any() else history.detector


def in_bins_of(history: History, width_ns: int) -> History:
    """Return the history that bins so wide can show. A daily count has no time of day."""
    if width_ns >= DAY_NS or not history.counted:
        return history
    timed = history.events[~history.events.found_by(Found.COUNTED)]
    return replace(history, events=timed, counted=Coverage())


def why_no_rate(connection: Connection, selection: Selection) -> str:
    """Say why a rate has no exposure. The span may be recorded, but not as the rate needs."""
    sources = {
        source
        for volcano in selection.volcanoes
        for source in Witness
        if SpanSet(connection, exposure, volcano=volcano.id, source=source.value).within(
            selection.span
        )
    }
    if sources == {Witness.COUNTS}:
        return "Only daily counts are recorded then, and they have no time of day, depth or family."
    return "That time is not recorded by that source, or with families." if sources else NO_HISTORY


def counting_source(
    history: History, span: Span, chosen: Witness | None
) -> tuple[Witness, Coverage]:
    """Return the source of the counts and its coverage: by default, the one that covers more.

    Each source has its own threshold of detection, so their events cannot be pooled.
    """
    covered = {
        Witness.DETECTOR: history.detector.within(span),
        Witness.CATALOGUE: history.catalogue.within(span),
        Witness.COUNTS: history.counted.within(span),
    }
    witness = chosen or max(covered, key=lambda each: covered[each].duration_ns)
    return witness, covered[witness]
