"""What the listings on rates share: a volcano's history, and which of its events are meant."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

from sqlalchemy import Connection, Engine

from pillan.alerts.history import NO_FAMILY, Found, History
from pillan.alerts.stored_history import load_history
from pillan.model.arrays import Integers
from pillan.model.classes import LOCAL_CLASSES, EventClass, parse_classes
from pillan.model.cycle import Witness
from pillan.model.spans import Span
from pillan.science.rates.bins import Coverage
from pillan.science.rates.series import Series
from pillan.science.rates.splicing import splice
from pillan.settings.project import Volcano
from pillan.store.history_revision import history_revision
from pillan.store.weather import weather_readings
from pillan.views.families import current_family_id

NO_HISTORY = "Nothing is recorded then: run `pillan import catalogue` or `pillan process` first."

_Weather = dict[str, Series]
# Years of hourly weather are most of a history, and a dashboard asks for it every few seconds.
_kept: WeakKeyDictionary[Engine, dict[str, tuple[int, _Weather]]] = WeakKeyDictionary()


class Counted(NamedTuple):
    """Which events a rate is of."""

    classes: frozenset[EventClass] | None = None
    """By default `all`, or for a family every class."""
    family_id: int | None = None
    repeaters: bool = False
    """Only the members of families."""
    without_matches: bool = False
    """Leave out events that only a template found, as the rules on classes do."""

    @property
    def name(self) -> str:
        return class_name(self.classes or LOCAL_CLASSES)

    def resolved(self, connection: Connection) -> "Counted":
        """Return it with a merged family's successor in its place."""
        if self.family_id is None:
            return self
        return self._replace(family_id=current_family_id(connection, self.family_id))

    def times_ns(self, history: History, found: Found = Found.ANY) -> Integers:
        usual = LOCAL_CLASSES if self.family_id is None else frozenset(EventClass)
        found &= ~Found.TEMPLATE if self.without_matches else Found.ANY
        events = history.select(self.classes or usual, found)
        if self.family_id is not None:
            events = events[events.families == self.family_id]
        elif self.repeaters:
            events = events[events.families != NO_FAMILY]
        return events.times_ns


def class_name(classes: frozenset[EventClass]) -> str:
    return "all" if classes == LOCAL_CLASSES else ",".join(c for c in EventClass if c in classes)


def each_named(text: str | None, counted: Counted) -> list[Counted]:
    """Return a rate for each name in a comma list of classes."""
    if text is None:
        return [counted]
    named = dict.fromkeys(parse_classes(name) for name in text.split(","))
    return [counted._replace(classes=classes) for classes in named]


def history_of(
    connection: Connection, volcano: Volcano, counted: Counted, *, with_weather: bool = True
) -> History:
    """Return the history, exposed only where it could have shown such events."""
    weather = _weather(connection, volcano.id) if with_weather else {}
    history = load_history(connection, volcano, weather)
    if counted.family_id is not None or counted.repeaters:
        history.catalogue = Coverage()  # families come from waveforms
    return history


def witness_of(history: History, span: Span, chosen: Witness | None) -> tuple[Witness, Coverage]:
    """Return who is to count, by default the one that covers more of `span`, and what it covers.

    The detector and a catalogue count at different levels, so their times cannot be pooled.
    """
    covered = {
        Witness.DETECTOR: history.detector.within(span),
        Witness.CATALOGUE: history.catalogue.within(span),
    }
    witness = chosen or max(covered, key=lambda each: covered[each].duration_ns)
    return witness, covered[witness]


def _weather(connection: Connection, volcano_id: str) -> _Weather:
    kept, revision = (
        _kept.setdefault(connection.engine, {}),
        history_revision(connection, volcano_id),
    )
    if (entry := kept.get(volcano_id)) is None or entry[0] != revision:
        readings = weather_readings(connection, volcano_id)
        entry = kept[volcano_id] = revision, splice(readings.values())
    return entry[1]
