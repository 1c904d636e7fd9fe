"""What the rules know of one volcano, held in memory."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo
from enum import IntFlag
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pillan.alerts.measures import Stations, Tremor
from pillan.model.arrays import Flags, Floats, Integers
from pillan.model.classes import EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, MINUTE_NS
from pillan.science.noise.change import DayAssessment
from pillan.science.rates.bins import Coverage
from pillan.science.rates.expected import MEMORY_NS
from pillan.science.rates.series import Series

NO_FAMILY = -1
NO_ID = 0
CLASS_CODES = {event_class: code for code, event_class in enumerate(EventClass)}
ALL_TIME = Span(-(2**63) + 1, 2**63 - 1)
EVENT_MEMORY_NS = MEMORY_NS + 64 * DAY_NS
"""How far back the rules read the detector's triggered events."""
MATCH_MEMORY_NS = 48 * DAY_NS
"""How far back they read matches and the amplitude."""

BURST_MEMORY_NS = 12 * 365 * DAY_NS
"""How far back they compare bursts."""

# The swarms that lead up to known unrest, and those that follow it, were no false alarms.
_BEFORE_UNREST_NS, _AFTER_UNREST_NS = 90 * DAY_NS, 14 * DAY_NS
_CROWD = 3


def names_icequakes(label: str) -> bool:
    return label.strip().lower() == EventClass.ICEQUAKE


class Found(IntFlag):
    """The ways in which an event was found. One event may have several."""

    TRIGGER = 1
    TEMPLATE = 2
    CATALOGUE = 4
    CROWDED = 8
    """By a template, among events that follow too closely for the trigger. See `with_crowded`."""
    DETECTOR = TRIGGER | CROWDED
    """What the rate rules count of the detector's events."""
    COUNTED = 16
    """Known only from a daily count. It stands at the last nanosecond of its day."""
    ANY = TRIGGER | TEMPLATE | CATALOGUE | CROWDED | COUNTED


class EventRow(NamedTuple):
    time_ns: int
    event_class: EventClass
    found: Found
    family: int | None = None
    depth_km: float | None = None
    magnitude: float | None = None
    latitude: float | None = None
    longitude: float | None = None


@dataclass(frozen=True, eq=False)
class Events:
    """Columns of events in time order."""

    times_ns: Integers
    classes: NDArray[np.uint8]
    found: NDArray[np.uint8]
    families: Integers
    depths_km: Floats
    """NaN where it is unknown, as in the columns below."""
    magnitudes: Floats
    latitudes: Floats
    longitudes: Floats
    ids: Integers
    """`NO_ID` for one that is no row of the database."""

    @classmethod
    def from_rows(cls, rows: Iterable[EventRow] = ()) -> "Events":
        plain = (
            (time_ns, CLASS_CODES[kind], found, NO_FAMILY if family is None else family, *source)
            for time_ns, kind, found, family, *source in rows
        )
        table = np.fromiter(plain, dtype="i8,u1,u1,i8,f8,f8,f8,f8")
        columns = [*(table[name] for name in table.dtype.names or ()), np.full(table.size, NO_ID)]
        events = cls(*columns)
        return events[np.argsort(table["f0"], kind="stable")].with_crowded()

    def __len__(self) -> int:
        return self.times_ns.size

    def __getitem__(self, which: slice | Flags | Integers) -> "Events":
        return Events(*[column[which] for column in vars(self).values()])

    def followed_by(self, *later: "Events") -> "Events":
        columns = zip(*(vars(part).values() for part in (self, *later)), strict=True)
        return Events(*map(np.concatenate, columns))

    def within(self, span: Span) -> "Events":
        return self[slice(*self.times_ns.searchsorted(span).tolist())]

    def replaced(self, span: Span, fresh: "Events") -> "Events":
        """Return these events with those of `fresh` in place of their own within `span`."""
        first, last = np.searchsorted(self.times_ns, span)
        return self[:first].followed_by(fresh.within(span), self[last:]).with_crowded()

    def with_crowded(self) -> "Events":
        """Mark each match that has three events in the minute before it.

        The trigger misses ever more of such events, so without them a faster swarm would count
        less. Other matches stay apart, so that a new template is no rise.
        """
        is_crowded = self.found_by(Found.TEMPLATE)
        is_crowded[:_CROWD] = False
        is_crowded[_CROWD:] &= self.times_ns[_CROWD:] - self.times_ns[:-_CROWD] <= MINUTE_NS
        return replace(self, found=self.found | is_crowded * np.uint8(Found.CROWDED))

    def found_by(self, found: Found) -> Flags:
        return np.asarray(self.found & int(found) > 0)


@dataclass(eq=False)
class History:
    """One volcano's record. Any field may be set anew between two advances of the engine."""

    events: Events = field(default_factory=Events.from_rows)
    detector: Coverage = field(default_factory=Coverage)
    """When the network could have triggered."""
    catalogue: Coverage = field(default_factory=Coverage)
    """What imported catalogues cover."""
    weather: dict[str, Series] = field(default_factory=dict)
    """By variable: `temperature`, `precipitation`, `wind`."""
    amplitude: Series = field(default_factory=Series)
    """The network's seismic amplitude in any one unit, at least hourly."""
    tremor: Tremor = field(default_factory=Tremor)
    stations: Stations = field(default_factory=Stations)
    labels: Mapping[int, str] = field(default_factory=dict)
    """Analysts' labels, by family."""
    scanned_from_ns: Mapping[int, int] = field(default_factory=dict)
    """By family, since when its template has been matched. The default is its first match."""
    zone: tzinfo = UTC
    deep_km: float = np.inf
    """The depth from which an LP event is a deep one."""
    counted: Coverage = field(default_factory=Coverage)
    """The days that only daily counts cover."""
    unrest: list[Span] = field(default_factory=list)
    """The periods of unrest that the observatory has named. Each is known once it has begun."""
    velocity: Sequence[DayAssessment] = ()
    """The network's accepted days of dv/v."""

    @property
    def exposed(self) -> Coverage:
        return self.detector | self.catalogue | self.counted

    @property
    def recorded(self) -> Coverage:
        """When any rule had something to judge: events, or imported amplitudes."""
        return self.exposed | self.tremor.imported_time

    def exposed_to(self, counter: Found) -> Coverage:
        """Return when the detector, a catalogue or daily counts could have shown an event."""
        own = {Found.CATALOGUE: self.catalogue, Found.COUNTED: self.counted}
        return own.get(counter, self.detector)

    def unrest_known_at(self, time_ns: int) -> list[Span]:
        """Return what is not to be learnt from, of the periods of unrest that have begun."""
        begun = [each for each in self.unrest if each.start_ns <= time_ns]
        first_ns = self.exposed.extent.start_ns if begun and self.exposed else time_ns
        # A short record must keep something to learn from.
        return [
            Span(
                start_ns - min(_BEFORE_UNREST_NS, max(start_ns - first_ns, 0) // 2),
                min(end_ns, time_ns) + _AFTER_UNREST_NS,
            )
            for start_ns, end_ns in begun
        ]

    @property
    def icequake_families(self) -> list[int]:
        return [family for family, label in self.labels.items() if names_icequakes(label)]

    def select(
        self, classes: Collection[EventClass], found: Found = Found.ANY, span: Span = ALL_TIME
    ) -> Events:
        """Return the events of `classes`. Members of an `icequake` family are icequakes."""
        if not (events := self.events.within(span)):
            return events
        chosen = self.are_of(events, classes) & events.found_by(found)
        return events if chosen.all() else events[chosen]

    def are_of(self, events: Events, classes: Collection[EventClass]) -> Flags:
        chosen: Flags = np.array([each in classes for each in CLASS_CODES])[events.classes]
        if ice := self.icequake_families:
            chosen[np.isin(events.families, ice)] = EventClass.ICEQUAKE in classes
        return chosen

    def update(
        self,
        span: Span,
        *,
        events: Iterable[EventRow] | None = None,
        detector: Iterable[Span] | None = None,
        weather: Mapping[str, Series] | None = None,
        amplitude: Series | None = None,
    ) -> None:
        """Replace what is known within `span`, for each part that is given.

        Reading the same span twice changes nothing, so a live caller can overlap its reads to
        pick up late, reclassified and deleted events.
        """
        if events is not None:
            self.events = self.events.replaced(span, Events.from_rows(events))
        if detector is not None:
            self.detector = (self.detector - Coverage([span])) | Coverage(detector).within(span)
        for variable, series in (weather or {}).items():
            self.weather[variable] = self.weather.get(variable, Series()).replaced(span, series)
        if amplitude is not None:
            self.amplitude = self.amplitude.replaced(span, amplitude)

    def forget(self, now_ns: int) -> None:
        """Drop the detector's data that no rule will read from `now_ns` on.

        The catalogue and the weather stay, since the detector's rate model takes its season from
        them.
        """
        events, old_ns, stale_ns = self.events, now_ns - EVENT_MEMORY_NS, now_ns - MATCH_MEMORY_NS
        self.events = events[
            events.found_by(Found.CATALOGUE | Found.COUNTED)
            | (events.times_ns >= np.where(events.found_by(Found.DETECTOR), old_ns, stale_ns))
        ]
        self.detector = self.detector.within(Span(now_ns - BURST_MEMORY_NS, ALL_TIME.end_ns))
        self.amplitude = self.amplitude.replaced(Span(ALL_TIME.start_ns, stale_ns), Series())
        self.tremor, self.stations = self.tremor.since(stale_ns), self.stations.since(stale_ns)
