"""The engine's state between two minutes. Models are not here: they are refitted."""

from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from pillan.alerts.facts.causes import Cause
from pillan.alerts.facts.notes import Reason
from pillan.model.alert_level import Level
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS, floor_to


@dataclass
class ExcludedPeriod:
    """A time that a rule must not learn from."""

    rule: str
    start_ns: int
    known_ns: int
    """When that became clear. A fit for an earlier time does not know of it."""
    end_ns: int | None = None


class PeakScore(NamedTuple):
    time_ns: int
    score: float


@dataclass
class Sign:
    """One rule's part in the open alert."""

    start_ns: int
    """The start of the window that raised it."""
    raised_ns: int
    provisional: bool
    cause: Cause
    told_per_hour: float = 0.0
    """The rate in the last notification."""
    calm_h: int = 0
    left_out: bool = False


@dataclass
class SharedAlert:
    """An open alert that several rules share: that on the volcano's activity, or on its ice."""

    rule: str
    """The one that opened it."""
    level: Level
    usual_amplitude: float | None
    signs: dict[str, Sign] = field(default_factory=dict)
    cleared: dict[str, Cause] = field(default_factory=dict)
    """By rule, the gravest cause of the signs that have cleared."""
    doubt: Reason | None = None
    """Why it is unknown whether the activity goes on."""
    calibrated_ns: int | None = None
    """It is compared with the bursts before this time."""


@dataclass
class VelocityTold:
    level: Level
    size_percent: float


@dataclass
class State:
    cursor_ns: int
    """The last minute that was judged."""
    recent_events: int = 0
    """The events in the day before the cursor. A change shows that some came late."""
    episode: SharedAlert | None = None
    ice_episode: SharedAlert | None = None
    blind_since_ns: int | None = None
    """When the open `network` alert opened."""
    watching_since_ns: int | None = None
    """When the live rules took over. A hole in the data before then is no outage of theirs."""
    silent_since_ns: int | None = None
    """While the `feed` alert is open, the wall-clock time of the packet before it."""
    velocity_told: VelocityTold | None = None
    """The last notification of the open `dvv` alert."""
    faulty: list[str] = field(default_factory=list)
    """The channels that the open `station` alert holds."""
    cleared_ns: dict[str, int] = field(default_factory=dict)
    """By rule, when its last sign cleared."""
    unrest: list[ExcludedPeriod] = field(default_factory=list)
    peaks: dict[str, list[PeakScore]] = field(default_factory=dict)
    """The scores of past bursts: see `BurstCalibration`."""
    scored_since_ns: dict[str, int] = field(default_factory=dict)
    """By counter, when its first 30 days were over."""

    @staticmethod
    def starting(time_ns: int) -> "State":
        """Return the state of an engine that has judged nothing, and will begin at `time_ns`."""
        return State(floor_to(time_ns, MINUTE_NS))

    def handed_over(self, time_ns: int) -> "State":
        """Return a state that begins at `time_ns` with no open alert, and knows the past.

        The live service starts so after a sweep of stored data, whose alerts must not stand in
        for live ones.
        """
        state = State(0)
        state.skip_to(time_ns)
        state.unrest = [
            replace(each, end_ns=self.cursor_ns) if each.end_ns is None else each
            for each in self.unrest
        ]
        state.peaks, state.scored_since_ns = deepcopy(self.peaks), dict(self.scored_since_ns)
        # Or a swarm that is over, or a level that has become normal, would alert again.
        state.cleared_ns = _until(self.cleared_ns, state.cursor_ns)
        return state

    def skip_to(self, time_ns: int) -> None:
        """Go on from `time_ns`, and leave the time before it unjudged."""
        self.cursor_ns = self.watching_since_ns = floor_to(time_ns, MINUTE_NS)

    def rewind_to(self, time_ns: int) -> None:
        """Take back the minutes after `time_ns`, which rested on wrong clocks. Alerts stay open."""
        if self.cursor_ns <= time_ns:
            return
        self.skip_to(time_ns)
        self.cleared_ns = _until(self.cleared_ns, time_ns)
        self.scored_since_ns = _until(self.scored_since_ns, time_ns)
        self.unrest = [
            each for each in self.unrest if each.end_ns is None or each.start_ns < time_ns
        ]
        for each in self.unrest:
            each.start_ns, each.known_ns = min(each.start_ns, time_ns), min(each.known_ns, time_ns)
            each.end_ns = each.end_ns and min(each.end_ns, time_ns)
        self.peaks = {key: [p for p in own if p[0] <= time_ns] for key, own in self.peaks.items()}
        for episode in filter(None, (self.episode, self.ice_episode)):
            for sign in episode.signs.values():
                sign.start_ns = min(sign.start_ns, time_ns)
                sign.raised_ns = min(sign.raised_ns, time_ns)

    def to_json(self) -> dict[str, Any]:
        return dict(_ADAPTER.dump_python(self, mode="json"))

    @staticmethod
    def from_json(data: dict[str, Any]) -> "State":
        return _ADAPTER.validate_python(data)

    def left_out(self, rule: str, fit_ns: int, new_normal_ns: int) -> list[Span]:
        """Return the unrest known at `fit_ns`, less what has lasted long enough to be normal."""
        return [
            Span(each.start_ns, min(each.end_ns or fit_ns, fit_ns, each.start_ns + new_normal_ns))
            for each in self.unrest
            if each.rule == rule and each.known_ns <= fit_ns
        ]


def _until(times_ns: dict[str, int], last_ns: int) -> dict[str, int]:
    return {name: time_ns for name, time_ns in times_ns.items() if time_ns <= last_ns}


_ADAPTER = TypeAdapter(State)
