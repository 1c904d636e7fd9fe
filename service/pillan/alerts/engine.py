"""The rule engine, which the live service and the backtest share."""

import numpy as np

from pillan.alerts.alert import Transition
from pillan.alerts.calibration import PERIOD_NS, BurstCalibration
from pillan.alerts.counts import DEEP_LP, ICEQUAKES, CountedClasses
from pillan.alerts.episode import EpisodeTracker, track
from pillan.alerts.history import Found, History
from pillan.alerts.moments import COUNTERS, Moments
from pillan.alerts.normal import COLD_START_NS, Normals
from pillan.alerts.rule_list import RULES, SharedRule, SoleRule, Topic
from pillan.alerts.rules.tremor import minutes_in_tremor
from pillan.alerts.rules.velocity import velocity_mentioned
from pillan.alerts.state import State
from pillan.model.arrays import Integers
from pillan.model.classes import VOLCANIC_CLASSES, EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, floor_to
from pillan.science.rates.expected import fit_period, usable_history_ns
from pillan.settings.rules import RuleSettings

_SUBJECTS = (
    DEEP_LP,
    *map(
        CountedClasses.of,
        (frozenset({EventClass.LP}), frozenset({EventClass.VT}), VOLCANIC_CLASSES),
    ),
)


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
        self._settings, self._normals = settings, Normals(history, settings, state)
        self._subjects = {Topic.ACTIVITY: list(_SUBJECTS), Topic.ICE: [ICEQUAKES]}
        self._shared_rules = [each for each in RULES if isinstance(each, SharedRule)]
        self._sole_rules = [each for each in RULES if isinstance(each, SoleRule)]
        if classes is not None:
            volcanic = classes - ICEQUAKES.classes
            self._subjects[Topic.ACTIVITY] = [CountedClasses.of(volcanic)] if volcanic else []
            self._subjects[Topic.ICE] = [ICEQUAKES] if EventClass.ICEQUAKE in classes else []
            self._shared_rules = [each for each in self._shared_rules if each.is_by_class]
            self._sole_rules = []

    def advance(self, until_ns: int) -> list[Transition]:
        """Judge every whole minute up to `until_ns`, before which the history must be complete."""
        until_ns, state = floor_to(until_ns, MINUTE_NS), self.state
        if until_ns <= state.cursor_ns:
            return []
        # Refitting once an hour picks up imports and edits without being told of them.
        if until_ns // HOUR_NS != state.cursor_ns // HOUR_NS:
            self._normals.refit()
        late = self._recent_events() != state.recent_events
        transitions: list[Transition] = []
        while state.cursor_ns < until_ns:
            transitions += self._step(until_ns, late)
            late = False
        state.recent_events = self._recent_events()
        return [velocity_mentioned(each, self.history.velocity) for each in transitions]

    def _recent_events(self) -> int:
        day = Span(self.state.cursor_ns - DAY_NS, self.state.cursor_ns)
        # A depth comes some time after its event, and is news too.
        deep = len(DEEP_LP.events(self.history, Found.ANY, day))
        return len(self.history.events.within(day)) + deep

    def _step(self, until_ns: int, late: bool) -> list[Transition]:
        """Advance as far as the same models serve."""
        start_ns, fits_ns = self.state.cursor_ns, {}
        end_ns = min(until_ns, floor_to(start_ns, PERIOD_NS) + PERIOD_NS)
        for counter, name in COUNTERS.items():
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
        for rule in self._sole_rules:
            transitions += rule.judge(
                self.history, Span(start_ns, end_ns), self.state, self._settings
            )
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
        history, settings, state = self.history, self._settings, self.state
        calibration, trackers = BurstCalibration(history, state, moments_ns), []
        for topic, alert in ((Topic.ACTIVITY, state.episode), (Topic.ICE, state.ice_episode)):
            subjects = self._subjects[topic]
            moments = Moments(
                moments_ns,
                history,
                settings,
                state,
                alert,
                subjects,
                fits_ns,
                self._normals,
                calibration,
            )
            rules = (each for each in self._shared_rules if each.topic is topic and subjects)
            evidence = [each for rule in rules for each in rule.judge(moments)]
            trackers.append(EpisodeTracker(evidence, moments))
        end_ns = track(trackers, moments_ns) or end_ns
        calibration.remember(end_ns)
        state.episode, state.ice_episode = (each.episode for each in trackers)
        return [transition for each in trackers for transition in each.transitions], end_ns
