"""What the parts of one volcano's bulletin share."""

from functools import cached_property

from sqlalchemy import ColumnElement, Connection

from pillan.alerts.as_of import alerts_in
from pillan.alerts.history import Events, History
from pillan.alerts.queries import ListedAlert
from pillan.alerts.stored_events import cached_events
from pillan.bulletin.period import Period, is_partial, recorded_span
from pillan.model.arrays import Flags
from pillan.model.bulletin import PeriodKind
from pillan.model.classes import LOCAL_CLASSES, EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, ceil_to
from pillan.queries.selection import Selection
from pillan.settings.project import Volcano
from pillan.store import tables
from pillan.store.conditions import IS_COUNTABLE, IS_LOCAL, during
from pillan.views.answers.assessment import Assessment, assess
from pillan.views.rates.history import Counted, history_of

_BINS_NS = {PeriodKind.DAY: HOUR_NS, PeriodKind.WEEK: 3 * HOUR_NS, PeriodKind.MONTH: DAY_NS}
_CONTEXT_DAYS = {PeriodKind.DAY: 60, PeriodKind.WEEK: 180, PeriodKind.MONTH: 400}


class BulletinContext:
    """One volcano in one period."""

    def __init__(self, connection: Connection, volcano: Volcano, period: Period) -> None:
        self.connection, self.volcano, self.period = connection, volcano, period
        self.recorded = recorded_span(connection, volcano.id)
        start_ns, end_ns = period.span
        self.is_partial = is_partial(period, self.recorded)
        if self.recorded and self.is_partial and self.recorded.end_ns > start_ns:
            end_ns = self.recorded.end_ns
        self.span = Span(start_ns, end_ns)
        """The period, up to the data time if that lies within it."""
        self.selection = Selection((volcano,), self.span)
        self.bin_ns = DAY_NS if self.history.counted.within(self.span) else _BINS_NS[period.kind]
        self.shown = Span(start_ns, ceil_to(end_ns, self.bin_ns))
        """The time axis of the period's figures."""
        last_ns = ceil_to(end_ns, DAY_NS)
        self.context = Span(last_ns - _CONTEXT_DAYS[period.kind] * DAY_NS, last_ns)
        """That of the figures which set the period against the time before it."""

    @cached_property
    def history(self) -> History:
        return history_of(self.connection, self.volcano, Counted())

    @cached_property
    def exposure(self) -> float:
        """The share of `span` in which an event could have been found."""
        return self.history.exposed.within(self.span).duration_ns / self.span.duration_ns

    @cached_property
    def alerts(self) -> list[ListedAlert]:
        return alerts_in(self.connection, self.volcano.id, self.span)

    @cached_property
    def assessment(self) -> Assessment:
        return assess(self.connection, self.volcano, self.history, [self.span], self.alerts)

    @cached_property
    def events(self) -> Events:
        """The period's, of every class."""
        return self.events_in(self.span)

    @cached_property
    def local(self) -> Events:
        """Those of the volcano itself: no noise, tremor or regional earthquake."""
        return self.events[self.are_of(self.events, *LOCAL_CLASSES)]

    @property
    def why_no_events(self) -> str:
        """The key of the words for a period in which `local` is empty."""
        is_counted = self.history.counted.within(self.span)
        return "classes.only_counts" if is_counted else "classes.none"

    @property
    def holds_event(self) -> ColumnElement[bool]:
        """The same events, for a query."""
        return during(tables.events, self.volcano.id, self.span) & IS_LOCAL & IS_COUNTABLE

    def events_in(self, span: Span) -> Events:
        return cached_events(self.connection, self.volcano.id).within(span)

    def are_of(self, events: Events, *classes: EventClass) -> Flags:
        return self.history.are_of(events, classes)

    def by_class(self, events: Events) -> dict[EventClass, Events]:
        """Members of a family that is labelled `icequake` are icequakes, as in the rates."""
        chosen = {each: self.are_of(events, each) for each in EventClass}
        return {each: events[own] for each, own in chosen.items() if own.any()}
