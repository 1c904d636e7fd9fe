"""What the rules on rates share: which events they count, and the counts in sliding windows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pillan.alerts.evidence import Windows
from pillan.alerts.facts.causes import EVENT_RATE
from pillan.alerts.history import Events, Found, History
from pillan.model.arrays import Flags, Floats, Integers
from pillan.model.classes import LOCAL_CLASSES, VOLCANIC_CLASSES, EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS
from pillan.science.rates.bins import Coverage
from pillan.science.rates.expected import Forecast, RateModel

LOOK_BACK_NS = 15 * DAY_NS
"""No window reaches further."""


class CountedClasses(NamedTuple):
    """The classes that one rate rule counts."""

    rule: str
    classes: frozenset[EventClass]
    only_deep: bool = False

    @classmethod
    def of(cls, classes: frozenset[EventClass]) -> "CountedClasses":
        if classes in (LOCAL_CLASSES, VOLCANIC_CLASSES):
            return cls(EVENT_RATE, VOLCANIC_CLASSES)
        names = [each.value for each in EventClass if each in classes]
        return cls(f"{'-'.join(names).lower()}-rate", classes)

    @property
    def class_names(self) -> tuple[str, ...] | None:
        """As a cause lists them."""
        names = tuple(each.value for each in EventClass if each in self.classes)
        return None if self.classes == VOLCANIC_CLASSES else names

    def events(self, history: History, found: Found, span: Span) -> Events:
        events = history.select(self.classes, found, span)
        return events[events.depths_km >= history.deep_km] if self.only_deep else events


DEEP_LP = CountedClasses("deep-lp-rate", frozenset({EventClass.LP}), only_deep=True)
ICEQUAKES = CountedClasses.of(frozenset({EventClass.ICEQUAKE}))


@dataclass(frozen=True, eq=False)
class WindowCounts:
    """One set of classes, counted by the detector or an import, at a run of evaluation times."""

    subject: CountedClasses
    counter: Found
    history: History
    moments_ns: Integers
    since_ns: int
    """Events before this were alerted on, and are not counted again."""

    @property
    def exposed(self) -> Coverage:
        return self.history.exposed_to(self.counter)

    @cached_property
    def span(self) -> Span:
        return Span(int(self.moments_ns[0]) - LOOK_BACK_NS, int(self.moments_ns[-1]))

    @cached_property
    def events(self) -> Events:
        events = self.subject.events(self.history, self.counter, self.span)
        return events[self.exposed.contains(events.times_ns)]

    @cached_property
    def watching(self) -> Flags:
        return self.exposed.share(self.moments_ns - HOUR_NS, self.moments_ns) > 0

    def windows(self, lengths_ns: Sequence[int]) -> Windows:
        """Daily counts say nothing of shorter windows, which are left out for them."""
        least_ns = DAY_NS if self.counter is Found.COUNTED else 0
        lengths_ns = [each for each in lengths_ns if each >= least_ns]
        return Windows(self.events.times_ns, self.moments_ns, lengths_ns, self.since_ns)

    def forecast(self, model: RateModel, span: Span) -> Forecast:
        return model.forecast(span, self.exposed, self.history.weather, self.history.zone)

    def normal(self, model: RateModel | None, starts_ns: Integers) -> Floats:
        """Return the normal count from each of `starts_ns` to its moment, or 0 with no model."""
        if model is None:
            return np.zeros(starts_ns.shape)
        return self.forecast(model, self.span).between(starts_ns, self.moments_ns)

    def seen(self, windows: Windows, window: int, moment: int) -> dict[str, Any]:
        """Return the fields of an `EventCount`."""
        share = self.exposed.share(windows.starts_ns[window, moment], self.moments_ns[moment])
        return {
            "rule": self.subject.rule,
            "observed": int(windows.counts[window, moment]),
            "window_s": windows.duration_s(window, moment),
            "classes": self.subject.class_names,
            "deep": self.subject.only_deep,
            "exposure": round(float(share), 4),
        }
