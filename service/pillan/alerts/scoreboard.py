"""How a backtest's alerts compare with the known unrest, and with a fixed rule."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from pillan.alerts.alert import Alert
from pillan.alerts.facts.causes import ICEQUAKE_FAMILY, ICEQUAKE_RATE, BlindNetwork, FaultyChannels
from pillan.alerts.history import ALL_TIME, Found, History
from pillan.model.alert_level import Level
from pillan.model.classes import VOLCANIC_CLASSES, EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS
from pillan.science.rates.bins import Coverage

YEAR_NS = 365.25 * DAY_NS
FIXED_PER_HOUR, FIXED_PER_DAY, FIXED_LULL_DAYS = 6, 12, 7


class Group(StrEnum):
    """The alerts that are scored together."""

    ACTIVITY = "activity"
    FIXED = "fixed"
    ICE = "ice"
    HEALTH = "health"


class Raised(NamedTuple):
    """An alert's times. One that is still open ends with the record."""

    span: Span
    warning_ns: int | None = None
    critical_ns: int | None = None

    @property
    def level(self) -> Level:
        return Level.of_rank(1 + (self.warning_ns is not None) + (self.critical_ns is not None))


class Lead(NamedTuple):
    """The first alert that was active in a period of unrest."""

    unrest: Span
    opened_ns: int | None
    """If it was in a lull as the period began, when it next stood."""
    warning_ns: int | None
    """The first warning of any alert that stood in it."""
    carried_over: bool
    """The alert stood in an earlier period too, so its lead foretells little."""

    @property
    def lead_ns(self) -> int | None:
        """Negative if the alert came after the unrest began."""
        return None if self.opened_ns is None else self.unrest.start_ns - self.opened_ns


@dataclass(frozen=True, eq=False)
class Score:
    """One group's alerts over the time that it could judge."""

    alerts: Sequence[Raised]
    standing: Coverage
    recorded: Coverage
    unrest: Sequence[Span]
    """Every known period. `leads` is of those that `recorded` touches."""

    def within(self, span: Span) -> "Score":
        alerts = [each for each in self.alerts if each.span.overlaps(span)]
        return Score(alerts, self.standing, self.recorded.within(span), self.unrest)

    @property
    def levels(self) -> Counter[Level]:
        """Count each alert at the highest level that it reached."""
        return Counter(each.level for each in self.alerts)

    @property
    def false_alerts(self) -> list[Raised]:
        return [e for e in self.alerts if not any(_stood_in(e, known) for known in self.unrest)]

    @property
    def quiet(self) -> Coverage:
        return self.recorded - Coverage(self.unrest)

    def share_standing(self, time: Coverage) -> float | None:
        return 1 - (time - self.standing).duration_ns / time.duration_ns if time else None

    @property
    def leads(self) -> list[Lead]:
        return [self._lead(each) for each in self.unrest if self.recorded.within(each)]

    def _lead(self, unrest: Span) -> Lead:
        own = sorted((e for e in self.alerts if _stood_in(e, unrest)), key=lambda e: e.span)
        stood = self.standing.within(_with_next_day(unrest))
        if not (own and stood):
            return Lead(unrest, None, None, carried_over=False)
        first, from_ns = own[0], stood.extent.start_ns
        opened_ns = first.span.start_ns if from_ns == unrest.start_ns else from_ns
        warning_ns = next((each.warning_ns for each in own if each.warning_ns is not None), None)
        earlier = (_with_next_day(each) for each in self.unrest if each.start_ns < unrest.start_ns)
        carried_over = any(opened_ns < each.end_ns for each in earlier) and opened_ns < from_ns
        return Lead(unrest, opened_ns, warning_ns, carried_over)


def score(
    history: History,
    alerts: Iterable[Alert],
    classes: Collection[EventClass] | None = None,
    span: Span = ALL_TIME,
) -> dict[Group, Score]:
    """Score the alerts of a backtest, and the fixed rule on the same `classes`.

    The fixed rule is left out if no events were recorded, and ice and health if they raised none.
    """
    if not (recorded := history.recorded).within(span):
        return {}
    end_ns = min(recorded.extent.end_ns, span.end_ns)
    raised: dict[Group, list[Raised]] = {Group.ACTIVITY: []}
    for alert in alerts:
        # An alert can open in the minute in which the record ends.
        stood = Span(alert.opened_ns, alert.closed_ns or max(end_ns, alert.opened_ns + 1))
        own = raised.setdefault(group_of(alert), [])
        own.append(Raised(stood, alert.warning_ns, alert.critical_ns))
    scores = {
        group: Score(own, Coverage(each.span for each in own), recorded, history.unrest)
        for group, own in raised.items()
    }
    if history.exposed.within(span):
        scores[Group.FIXED] = fixed_rule(history, classes)
    return {group: scores[group].within(span) for group in Group if group in scores}


def group_of(alert: Alert) -> Group:
    if alert.rule in (ICEQUAKE_RATE, ICEQUAKE_FAMILY):
        return Group.ICE
    is_health = isinstance(alert.opening.cause, BlindNetwork | FaultyChannels)
    return Group.HEALTH if is_health else Group.ACTIVITY


def fixed_rule(history: History, classes: Collection[EventClass] | None = None) -> Score:
    """Fire at 6 events in an hour or 12 in a day. Firings under 7 days apart are one alert.

    It stands only while a window holds that many, so the lulls within an alert cost it nothing.
    Daily counts say nothing of an hour.
    """
    found = Found.DETECTOR | Found.CATALOGUE | Found.COUNTED
    chosen = set(classes or VOLCANIC_CLASSES)
    # As in the rules, icequakes count only if they alone are asked for.
    events = history.select(chosen - {EventClass.ICEQUAKE} or chosen, found)
    timed_ns = events.times_ns[~events.found_by(Found.COUNTED)]
    limits = (timed_ns, FIXED_PER_HOUR, HOUR_NS), (events.times_ns, FIXED_PER_DAY, DAY_NS)
    met = np.vstack(
        [
            np.column_stack([times_ns[count - 1 :], times_ns[: 1 - count] + window_ns])
            for times_ns, count, window_ns in limits
        ]
    )
    met = met[met[:, 1] > met[:, 0]]
    met = met[np.argsort(met[:, 0])]
    runs = np.split(met, 1 + np.flatnonzero(np.diff(met[:, 0]) >= FIXED_LULL_DAYS * DAY_NS))
    alerts = [Raised(Span(int(run[0, 0]), int(run[:, 1].max()))) for run in runs if run.size]
    return Score(alerts, Coverage(met), history.exposed, history.unrest)


def _stood_in(alert: Raised, unrest: Span) -> bool:
    return alert.span.overlaps(_with_next_day(unrest))


def _with_next_day(unrest: Span) -> Span:
    """A daily value is known only at its day's end, by when a short period of unrest is over."""
    return Span(unrest.start_ns, unrest.end_ns + DAY_NS)
