"""The life cycle of an alert that several rules share: that on the activity, or that on the ice.

A *sign* is one rule's part in the alert. The first sign opens the alert, later ones escalate it if
their level or rate is higher, and it closes when the last has cleared. It holds every sign's cause.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pillan.alerts.alert import Change, Transition
from pillan.alerts.evidence import Evidence
from pillan.alerts.facts.causes import EVENT_RATE, TREMOR, Cause, gravest_first
from pillan.alerts.facts.notes import Calm, Cleared, NewLevel, Note, Reason
from pillan.alerts.facts.statement import Statement
from pillan.alerts.moments import Moments
from pillan.alerts.state import ExcludedPeriod, SharedAlert, Sign
from pillan.model.alert_level import Level
from pillan.model.arrays import Flags, Integers
from pillan.model.time import DAY_NS, HOUR_NS, SECOND_NS, format_time

_RETELL_RATIO = 3
# The rate last notified halves in three days, so that an old peak cannot hide a new swarm.
_HOURLY_FADE = 0.5 ** (1 / 72)
_LONGEST_CALM_H = 7 * 24
_AMPLITUDE_WINDOW_NS, _USUAL_AMPLITUDE_NS = 3 * HOUR_NS, 30 * DAY_NS


class _Verdicts:
    """One rule's evidence, summed over its sources, families and windows."""

    def __init__(self, evidence: Sequence[Evidence]) -> None:
        self._evidence = evidence
        ranks = np.vstack([each.ranks for each in evidence])
        held = np.vstack([each.held for each in evidence]) | (ranks > 0)
        per_hour = np.vstack([each.windows.per_hour for each in evidence])
        unfit = [each.not_normal for each in evidence if each.not_normal is not None]
        self.ranks = ranks.max(axis=0)
        self.raised_per_hour = (per_hour * (ranks > 0)).max(axis=0)
        self.held_per_hour = (per_hour * held).max(axis=0)
        self.not_normal = np.vstack([np.zeros_like(held[0]), *unfit]).max(axis=0)
        levels = [e.new_level_per_day for e in evidence if e.new_level_per_day is not None]
        self.new_level_per_day = np.max([np.zeros(self.ranks.size), *levels], axis=0)

    def worst(self, moment: int, told_rank: int = 0) -> tuple[Evidence, int]:
        """Return the evidence and window to report: by a higher level, or else by the rate."""
        return max(
            ((each, window) for each in self._evidence for window in range(len(each.ranks))),
            key=lambda pair: pair[0].urgency(pair[1], moment, told_rank),
        )

    def cause(self, moment: int, former: Cause | None = None, told_rank: int = 0) -> Cause:
        """Return the rule's figures at a moment in which it fires. Its level never falls."""
        evidence, window = self.worst(moment, told_rank)
        level = Level.of_rank(max(int(self.ranks[moment]), former.level.rank if former else 0))
        time = format_time(int(evidence.windows.ends_ns[moment]))
        return replace(evidence.explain(window, moment), level=level, time=time)


class EpisodeTracker:
    """Takes the episode through a run of moments."""

    def __init__(self, evidence: Sequence[Evidence], moments: Moments) -> None:
        self.episode, self._calibrated_ns = moments.alert, moments.calibration.settled_ns
        self._rules = {
            rule: _Verdicts([each for each in evidence if each.rule == rule])
            for rule in dict.fromkeys(each.rule for each in evidence)
        }
        self._moments_ns, self._history = moments.times_ns, moments.history
        self._state, self._settings = moments.state, moments.settings
        self.transitions: list[Transition] = []
        self._firing = np.zeros(moments.times_ns.size, dtype=bool)
        for verdicts in self._rules.values():
            self._firing |= verdicts.ranks > 0
        self.is_idle = not (self.episode or self._firing.any())

    @cached_property
    def _seeing(self) -> dict[bool, Flags]:
        """Whether half of each moment's hour was recorded, by whether amplitudes will do."""
        hours_ns = self._moments_ns - HOUR_NS, self._moments_ns
        recorded = {False: self._history.exposed, True: self._history.recorded}
        return {key: each.share(*hours_ns) >= 0.5 for key, each in recorded.items()}

    def step(self, moment: int, time_ns: int) -> bool:
        """Take the next moment, and say whether a sign has cleared in it."""
        if self._firing[moment]:
            self._raise(moment, time_ns)
        if not (episode := self.episode):
            return False
        seeing = self._seeing[episode.signs.keys() == {TREMOR}][moment]
        on_the_hour = time_ns % HOUR_NS == 0
        for rule, sign in episode.signs.items():
            self._follow(rule, sign, moment, on_the_hour and seeing)
        return on_the_hour and self._clear(episode, moment, time_ns, seeing)

    def _raise(self, moment: int, time_ns: int) -> None:
        episode = self.episode
        signs = episode.signs if episode else {}
        told_rank = episode.level.rank if episode else 0
        news, risen = [], []
        for rule, verdicts in self._rules.items():
            if not verdicts.ranks[moment]:
                continue
            if sign := signs.get(rule):
                fresh = verdicts.raised_per_hour[moment] >= _RETELL_RATIO * sign.told_per_hour
                if verdicts.ranks[moment] > sign.cause.level.rank:
                    sign.cause = verdicts.cause(moment)
                    risen.append(sign.cause)
            else:
                # A raised rate of all events does not escalate once one class's rate is raised.
                fresh = rule != EVENT_RATE or not any(name.endswith("-rate") for name in signs)
                evidence, window = verdicts.worst(moment)
                start_ns = int(evidence.windows.starts_ns[window, moment])
                per_hour = float(verdicts.raised_per_hour[moment])
                risen.append(cause := verdicts.cause(moment))
                sign = signs[rule] = Sign(start_ns, time_ns, evidence.provisional, cause, per_hour)
            if fresh or verdicts.ranks[moment] > told_rank:
                news.append(rule)
            if verdicts.not_normal[moment] and not sign.left_out:
                sign.left_out = True
                self._state.unrest.append(ExcludedPeriod(rule, sign.start_ns, time_ns))
        if news:
            lead = max(news, key=lambda rule: self._rules[rule].ranks[moment])
            self._notify(lead, signs, moment, time_ns)
        elif risen and episode:
            self._record(episode, Change.UPDATED, time_ns, gravest_first(risen)[0])

    def _notify(self, lead: str, signs: dict[str, Sign], moment: int, time_ns: int) -> None:
        episode = self.episode
        told_rank = episode.level.rank if episode else 0
        for rule in signs.keys() & self._rules.keys():
            sign, verdicts = signs[rule], self._rules[rule]
            sign.told_per_hour = max(sign.told_per_hour, float(verdicts.raised_per_hour[moment]))
            if verdicts.ranks[moment]:
                sign.cause = verdicts.cause(moment, sign.cause, told_rank)
        level = Level.of_rank(max(int(self._rules[lead].ranks[moment]), told_rank))
        if episode:
            change, episode.level, episode.doubt = Change.ESCALATED, level, None
        else:
            usual = self._usual_amplitude(min(sign.start_ns for sign in signs.values()))
            episode = SharedAlert(lead, level, usual, signs, calibrated_ns=self._calibrated_ns)
            change, self.episode = Change.OPENED, episode
        self._record(episode, change, time_ns, signs[lead].cause)

    def _follow(self, rule: str, sign: Sign, moment: int, hour_seen: bool) -> None:
        per_hour = float(self._rules[rule].held_per_hour[moment]) if rule in self._rules else 0.0
        if per_hour:
            sign.calm_h = 0
        elif hour_seen:
            sign.calm_h += 1
        if hour_seen and per_hour < sign.told_per_hour:
            sign.told_per_hour = max(per_hour, _HOURLY_FADE * sign.told_per_hour)

    def _clear(self, episode: SharedAlert, moment: int, time_ns: int, seeing: bool) -> bool:
        """Clear the signs that have been calm for long enough, and say whether there were any."""
        calm = {
            rule: sign
            for rule, sign in episode.signs.items()
            if sign.calm_h >= self._calm_needed_h(sign, time_ns)
        }
        doubt = None if seeing else Reason.BLIND
        if seeing and calm and self._loud(episode, time_ns):
            doubt = Reason.LOUD
        closing = not doubt and len(calm) == len(episode.signs)
        if doubt != episode.doubt and not closing:
            episode.doubt = doubt
            self._record(episode, Change.UPDATED, time_ns, doubt or Reason.CAN_TELL)
        if doubt or not calm:
            return False
        for rule, sign in calm.items():
            former = episode.cleared.get(rule, sign.cause)
            episode.cleared[rule] = gravest_first([sign.cause, former])[0]
            del episode.signs[rule]
            self._state.cleared_ns[rule] = time_ns
        for unrest in self._state.unrest:
            if unrest.end_ns is None and unrest.rule in calm:
                unrest.end_ns = time_ns
        if closing:
            calm_ns = min(sign.calm_h for sign in calm.values()) * HOUR_NS
            levels = (self._rules[r].new_level_per_day[moment] for r in calm if r in self._rules)
            per_day = round(float(max(levels, default=0)), 2)
            why = NewLevel(per_day) if per_day else Calm(calm_ns // SECOND_NS)
            self._record(episode, Change.CLOSED, time_ns, why)
            self.episode = None
        else:
            ended = Cleared(gravest_first(sign.cause for sign in calm.values()))
            self._record(episode, Change.UPDATED, time_ns, ended)
        return True

    def _calm_needed_h(self, sign: Sign, time_ns: int) -> int:
        """Long unrest has lulls, so closing takes a calm of a quarter of its length."""
        lasted_h = (time_ns - sign.raised_ns) // HOUR_NS - sign.calm_h
        return max(self._settings.close_after_h, min(lasted_h // 4, _LONGEST_CALM_H))

    def _record(
        self, episode: SharedAlert, change: Change, time_ns: int, fact: Cause | Note
    ) -> None:
        standing = [sign.cause for sign in episode.signs.values()]
        said = Statement(fact, gravest_first(standing or episode.cleared.values()))
        self.transitions.append(Transition(change, time_ns, episode.rule, episode.level, said))

    def _usual_amplitude(self, before_ns: int) -> float | None:
        amplitude = self._history.amplitude
        month = np.searchsorted(amplitude.times_ns, [before_ns - _USUAL_AMPLITUDE_NS, before_ns])
        values = amplitude.values[slice(*month)]
        return float(np.median(values)) if values.size else None

    def _loud(self, episode: SharedAlert, time_ns: int) -> bool:
        if not episode.usual_amplitude:
            return False
        ends_ns = np.array([time_ns])
        recent = self._history.amplitude.mean_between(ends_ns - _AMPLITUDE_WINDOW_NS, ends_ns)
        return bool(recent[0] >= self._settings.amplitude_ratio * episode.usual_amplitude)


def track(trackers: Sequence[EpisodeTracker], moments_ns: Integers) -> int | None:
    """Go through the moments. Stop where a sign clears, and return that time.

    The windows of later moments then start there, so their evidence is out of date.
    """
    busy = [each for each in trackers if not each.is_idle]
    for moment, time_ns in enumerate(moments_ns.tolist() if busy else ()):
        if sum(each.step(moment, time_ns) for each in busy):
            return int(time_ns)
    return None
