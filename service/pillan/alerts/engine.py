"""The rule engine, which the live service and the backtest share."""

from collections.abc import Iterator

import numpy as np

from pillan.alerts.episode import Keeper
from pillan.alerts.evidence import LEAST_HELD, Evidence
from pillan.alerts.family_rule import judge_families
from pillan.alerts.history import ALL_TIME, Found, History
from pillan.alerts.network_rule import judge_network
from pillan.alerts.rate_rule import DEEP_LP, RateRule, Subject, against_ceiling
from pillan.alerts.state import State
from pillan.alerts.station_rule import judge_stations
from pillan.alerts.tremor_rule import judge_tremor, minutes_in_tremor
from pillan.model.alert import Transition
from pillan.model.arrays import Integers
from pillan.model.causes import CEILING, TREMOR
from pillan.model.classes import LOCAL_CLASSES, EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, floor_to
from pillan.science.rates.bins import Coverage
from pillan.science.rates.expected import (
    LONG_MEMORY_NS,
    MEMORY_NS,
    WINDOWS_NS,
    RateModel,
    borrowing_time_ns,
    fit_period,
    fit_rate_model,
    remembered_ns,
)
from pillan.settings.rules import RuleSettings

COLD_START_NS = 30 * DAY_NS

_SUBJECTS = (frozenset({EventClass.LP}), frozenset({EventClass.VT}), LOCAL_CLASSES)
_SOURCES = (Found.DETECTOR, Found.CATALOGUE)
_LONGEST_STEP_NS = 64 * DAY_NS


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
        self._subjects = [Subject.of(each) for each in ([classes] if classes else _SUBJECTS)]
        self._subjects[:0] = [DEEP_LP] if self._every_rule else []
        self._models: dict[tuple[str, Found, int], RateModel | None] = {}

    def advance(self, until_ns: int) -> list[Transition]:
        """Judge every whole minute up to `until_ns`, before which the history must be complete."""
        until_ns, state = floor_to(until_ns, MINUTE_NS), self.state
        if until_ns <= state.cursor_ns:
            return []
        # Refitting once an hour picks up imports and edits without being told of them.
        if until_ns // HOUR_NS != state.cursor_ns // HOUR_NS:
            self._models.clear()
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
        deep = DEEP_LP.times_ns(self.history, Found.ANY, day).size
        return len(self.history.events.within(day)) + deep

    def _step(self, until_ns: int, late: bool) -> list[Transition]:
        """Advance as far as the same models serve."""
        start_ns = self.state.cursor_ns
        end_ns, fits_ns = min(until_ns, start_ns + _LONGEST_STEP_NS), {}
        for source in _SOURCES:
            next_ns = self._exposed(source).next_covered_ns(start_ns - HOUR_NS)
            if next_ns is not None and next_ns >= start_ns + MINUTE_NS:
                end_ns = min(end_ns, floor_to(next_ns, MINUTE_NS))
            elif next_ns is not None:
                period = fit_period(self._exposed(source), start_ns)
                end_ns, fits_ns[source] = min(end_ns, period.end_ns), period.start_ns

        transitions: list[Transition] = []
        if (moments_ns := self._moments(Span(start_ns, end_ns), late)).size:
            evidence = list(self._evidence(moments_ns, fits_ns))
            keeper = Keeper(evidence, moments_ns, self.history, self.state, self._settings)
            if (stop_ns := keeper.run()) is not None:
                end_ns = stop_ns
            transitions += keeper.transitions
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

    def _evidence(self, moments_ns: Integers, fits_ns: dict[Found, int]) -> Iterator[Evidence]:
        history, settings, cleared_ns = self.history, self._settings, self.state.cleared_ns
        near = Span(int(moments_ns[0]) - WINDOWS_NS[-1], int(moments_ns[-1]))
        for subject in self._subjects:
            since_ns = cleared_ns.get(subject.rule, ALL_TIME.start_ns)
            for source, fit_ns in fits_ns.items():
                times_ns = subject.times_ns(history, source, near)
                if times_ns.size < LEAST_HELD:
                    continue
                exposed = self._exposed(source)
                rule = RateRule(subject, times_ns, exposed, moments_ns, since_ns, history, settings)
                model = self._model(subject, source, fit_ns)
                if model and remembered_ns(exposed, fit_ns) >= COLD_START_NS:
                    yield rule.against_model(model)
                else:
                    yield rule.provisionally(model)
        widest, since_ns = self._subjects[-1], cleared_ns.get(CEILING, ALL_TIME.start_ns)
        if (times_ns := history.select(widest.classes, Found.ANY, near).times_ns).size:
            yield against_ceiling(widest, times_ns, moments_ns, since_ns, settings)
        if self._every_rule:
            yield from judge_families(history, moments_ns, cleared_ns, settings)
            since_ns = cleared_ns.get(TREMOR, ALL_TIME.start_ns)
            yield from judge_tremor(history, moments_ns, since_ns, settings)

    def _exposed(self, source: Found) -> Coverage:
        return self.history.detector if source is Found.DETECTOR else self.history.catalogue

    def _model(self, subject: Subject, source: Found, fit_ns: int) -> RateModel | None:
        if (key := (subject.rule, source, fit_ns)) not in self._models:
            history, lender = self.history, None
            if source is Found.DETECTOR and history.catalogue:
                lent_ns = borrowing_time_ns(history.catalogue, fit_ns)
                lender = self._model(subject, Found.CATALOGUE, lent_ns)
            new_normal_ns = self._settings.new_normal_after_days * DAY_NS
            memory_ns = MEMORY_NS if source is Found.DETECTOR else LONG_MEMORY_NS
            self._models[key] = fit_rate_model(
                subject.times_ns(history, source, Span(fit_ns - memory_ns, fit_ns)),
                self._exposed(source),
                fit_ns,
                weather=history.weather,
                zone=history.zone,
                unrest=self.state.left_out(subject.rule, fit_ns, new_normal_ns),
                borrowed=lender.shape if lender else None,
            )
        return self._models[key]
