"""The rule engine, which the live service and the backtest share."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pillan.alerts.alert import Level, Transition
from pillan.alerts.calibration import PERIOD_NS, BurstCalibration
from pillan.alerts.counts import DEEP_LP, ICEQUAKES, CountedClasses, WindowCounts
from pillan.alerts.episode import EpisodeTracker, keep
from pillan.alerts.evidence import LEAST_HELD, Evidence
from pillan.alerts.facts.causes import CEILING, FAMILY, ICEQUAKE_FAMILY, QUIESCENCE, TREMOR
from pillan.alerts.history import ALL_TIME, Found, History
from pillan.alerts.normal import Normal
from pillan.alerts.rules.family import judge_families
from pillan.alerts.rules.fixed_limits import judge_ceiling, judge_provisionally
from pillan.alerts.rules.network import judge_network
from pillan.alerts.rules.quiescence import judge_quiescence
from pillan.alerts.rules.rate import judge_rate
from pillan.alerts.rules.station import judge_stations
from pillan.alerts.rules.tremor import judge_tremor, minutes_in_tremor
from pillan.alerts.state import SharedAlert, State
from pillan.model.arrays import Integers
from pillan.model.classes import VOLCANIC_CLASSES, EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, floor_to
from pillan.science.rates.expected import (
    LONG_MEMORY_NS,
    MEMORY_NS,
    catalogue_fit_time_ns,
    fit_period,
    fit_rate_model,
    usable_history_ns,
)
from pillan.settings.rules import RuleSettings

COLD_START_NS = 30 * DAY_NS

# An alert on a rise stands at least this long before the rise may count as normal.
_TOLD_FOR_NS = 21 * DAY_NS
_SUBJECTS = (
    DEEP_LP,
    *map(
        CountedClasses.of,
        (frozenset({EventClass.LP}), frozenset({EventClass.VT}), VOLCANIC_CLASSES),
    ),
)
_COUNTERS = {Found.DETECTOR: "detector", Found.CATALOGUE: "catalogue", Found.COUNTED: "counts"}


class Engine:
    """Judges one volcano's history minute by minute, each minute on what came before it.

    Transitions do not depend on how the time is cut into calls of `advance`, nor on a restart
    from `state` between two of them.
    """

    def __init__(
        self,
        history: History,
        settings: RuleSettings,
        state: State,
        classes: frozenset[EventClass] | None = None,
    ) -> None:
        """With `classes`, only their rate and their ceiling are judged."""
        self.history, self.state = history, state
        self._settings, self._every_rule = settings, classes is None
        self._subjects = list(_SUBJECTS)
        self._has_ice = classes is None or EventClass.ICEQUAKE in classes
        if classes is not None:
            volcanic = classes - ICEQUAKES.classes
            self._subjects = [CountedClasses.of(volcanic)] if volcanic else []
        self._normals: dict[tuple[str, Found, int], Normal] = {}

    def advance(self, until_ns: int) -> list[Transition]:
        """Judge every whole minute up to `until_ns`, before which the history must be complete."""
        until_ns, state = floor_to(until_ns, MINUTE_NS), self.state
        if until_ns <= state.cursor_ns:
            return []
        # Refitting once an hour picks up imports and edits without being told of them.
        if until_ns // HOUR_NS != state.cursor_ns // HOUR_NS:
            self._normals.clear()
        late = self._recent_events() != state.recent_events
        transitions: list[Transition] = []
        while state.cursor_ns < until_ns:
            transitions += self._step(until_ns, late)
            late = False
        state.recent_events = self._recent_events()
        return transitions

    def _recent_events(self) -> int:
        day = Span(self.state.cursor_ns - DAY_NS, self.state.cursor_ns)
        # A depth comes some time after its event, and is news too.
        deep = len(DEEP_LP.events(self.history, Found.ANY, day))
        return len(self.history.events.within(day)) + deep

    def _step(self, until_ns: int, late: bool) -> list[Transition]:
        """Advance as far as the same models serve."""
        start_ns, fits_ns = self.state.cursor_ns, {}
        end_ns = min(until_ns, floor_to(start_ns, PERIOD_NS) + PERIOD_NS)
        for counter, name in _COUNTERS.items():
            exposed = self.history.exposed_to(counter)
            next_ns = exposed.next_covered_ns(start_ns - HOUR_NS)
            if next_ns is not None and next_ns >= start_ns + MINUTE_NS:
                end_ns = min(end_ns, floor_to(next_ns, MINUTE_NS))
            elif next_ns is not None:
                period = fit_period(exposed, start_ns)
                end_ns, fits_ns[counter] = min(end_ns, period.end_ns), period.start_ns
                if usable_history_ns(exposed, period.start_ns) >= COLD_START_NS:
                    self.state.scored_since_ns.setdefault(name, start_ns)

        transitions: list[Transition] = []
        if (moments_ns := self._moments(Span(start_ns, end_ns), late)).size:
            transitions, end_ns = self._judge(moments_ns, fits_ns, end_ns)
        if self._every_rule:
            span = Span(start_ns, end_ns)
            transitions += judge_network(self.history, span, self.state, self._settings)
            transitions += judge_stations(self.history.stations, span, self.state, self._settings)
        self.state.cursor_ns = end_ns
        return sorted(transitions, key=lambda each: each.time_ns)

    def _moments(self, span: Span, late: bool) -> Integers:
        """Return the minutes in which anything can change: after events or tremor, and hourly."""
        minutes = self.history.events.within(span).times_ns // MINUTE_NS + 1
        minutes = np.append(minutes, minutes_in_tremor(self.history.tremor, span))
        hours = np.arange(span.start_ns // HOUR_NS + 1, span.end_ns // HOUR_NS + 1)
        first = np.full(int(late), span.start_ns + MINUTE_NS)
        return np.unique(np.concatenate([minutes * MINUTE_NS, hours * HOUR_NS, first]))

    def _judge(
        self, moments_ns: Integers, fits_ns: dict[Found, int], end_ns: int
    ) -> tuple[list[Transition], int]:
        """Return the transitions of the two shared alerts, and how far they reach."""
        state, calibration = self.state, BurstCalibration(self.history, self.state, moments_ns)
        keepers = [
            EpisodeTracker(
                list(evidence(moments_ns, fits_ns, calibration)),
                *(moments_ns, self.history, state, self._settings, alert, calibration.settled_ns),
            )
            for evidence, alert in ((self._activity, state.episode), (self._ice, state.ice_episode))
        ]
        end_ns = keep(keepers, moments_ns) or end_ns
        calibration.remember(end_ns)
        state.episode, state.ice_episode = (each.episode for each in keepers)
        return [transition for each in keepers for transition in each.transitions], end_ns

    def _activity(
        self, moments_ns: Integers, fits_ns: dict[Found, int], calibration: BurstCalibration
    ) -> Iterator[Evidence]:
        alert = self.state.episode
        for subject in self._subjects:
            yield from self._rates(subject, moments_ns, fits_ns, calibration, alert)
        for widest in self._subjects[-1:]:
            counts = partial(WindowCounts, widest, history=self.history, moments_ns=moments_ns)
            yield judge_ceiling(counts(Found.ANY, since_ns=self._since_ns(CEILING)), self._settings)
            for counter, fit_ns in fits_ns.items():
                own = counts(counter, since_ns=self._since_ns(QUIESCENCE))
                yield from judge_quiescence(own, partial(self._normal, widest, counter, fit_ns))
        if self._every_rule:
            yield from self._families(FAMILY, VOLCANIC_CLASSES, moments_ns, calibration, alert)
            yield from judge_tremor(
                self.history, moments_ns, self._since_ns(TREMOR), self._settings
            )

    def _ice(
        self, moments_ns: Integers, fits_ns: dict[Found, int], calibration: BurstCalibration
    ) -> Iterator[Evidence]:
        """Ice is not unrest: it wakes nobody, and its bursts are ranked apart."""
        alert = self.state.ice_episode
        if self._has_ice:
            for each in self._rates(ICEQUAKES, moments_ns, fits_ns, calibration, alert):
                yield replace(each, ranks=np.minimum(each.ranks, Level.ADVISORY.rank))
        if self._every_rule:
            classes = ICEQUAKES.classes
            yield from self._families(ICEQUAKE_FAMILY, classes, moments_ns, calibration, alert)

    def _rates(
        self,
        subject: CountedClasses,
        moments_ns: Integers,
        fits_ns: dict[Found, int],
        calibration: BurstCalibration,
        alert: SharedAlert | None,
    ) -> Iterator[Evidence]:
        for counter, fit_ns in fits_ns.items():
            counts = WindowCounts(
                subject, counter, self.history, moments_ns, self._since_ns(subject.rule)
            )
            if len(counts.events) < LEAST_HELD:
                continue
            normal, name = self._normal(subject, counter, fit_ns), _COUNTERS[counter]
            if normal.model and usable_history_ns(counts.exposed, fit_ns) >= COLD_START_NS:
                key = f"{name}/ice" if subject is ICEQUAKES else name
                since_ns = self.state.scored_since_ns[name]
                record = calibration.record(key, counts.exposed, since_ns, alert)
                sign = alert.signs.get(subject.rule) if alert else None
                is_told = sign and sign.raised_ns <= calibration.settled_ns - _TOLD_FOR_NS
                told_ns = ALL_TIME.end_ns if is_told else counts.since_ns
                yield judge_rate(counts, normal, record, told_ns, self._settings)
            else:
                yield judge_provisionally(counts, normal.model, self._settings)

    def _families(
        self,
        rule: str,
        classes: frozenset[EventClass],
        moments_ns: Integers,
        calibration: BurstCalibration,
        alert: SharedAlert | None,
    ) -> Iterator[Evidence]:
        history, settings = self.history, self._settings
        scored_ns = self.state.scored_since_ns.get(_COUNTERS[Found.DETECTOR], ALL_TIME.end_ns)
        record = calibration.record(rule, history.detector, scored_ns, alert)
        yield from judge_families(
            rule, classes, history, moments_ns, self._since_ns(rule), record, settings
        )

    def _since_ns(self, rule: str) -> int:
        return self.state.cleared_ns.get(rule, ALL_TIME.start_ns)

    def _normal(self, subject: CountedClasses, counter: Found, fit_ns: int) -> Normal:
        if (key := (subject.rule, counter, fit_ns)) not in self._normals:
            history, catalogue_model = self.history, None
            if counter is Found.DETECTOR and history.catalogue:
                catalogue_ns = catalogue_fit_time_ns(history.catalogue, fit_ns)
                catalogue_model = self._normal(subject, Found.CATALOGUE, catalogue_ns).model
            new_normal_ns = self._settings.new_normal_after_days * DAY_NS
            unrest = self.state.left_out(subject.rule, fit_ns, new_normal_ns)
            unrest += history.unrest_known_at(fit_ns)
            memory_ns = MEMORY_NS if counter is Found.DETECTOR else LONG_MEMORY_NS
            model = fit_rate_model(
                subject.events(history, counter, Span(fit_ns - memory_ns, fit_ns)).times_ns,
                history.exposed_to(counter),
                fit_ns,
                weather=history.weather,
                zone=history.zone,
                unrest=unrest,
                borrowed=catalogue_model.shape if catalogue_model else None,
            )
            self._normals[key] = Normal(model, subject, counter, history, fit_ns, unrest)
        return self._normals[key]
