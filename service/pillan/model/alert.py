"""An alert, and the changes that make up its life."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum


class Level(StrEnum):
    ADVISORY = "advisory"
    WARNING = "warning"
    CRITICAL = "critical"

    @property
    def rank(self) -> int:
        """1, 2 or 3. Compare these: the names do not sort by urgency."""
        return _RANKS[self]


_RANKS = {level: rank for rank, level in enumerate(Level, start=1)}


class Change(StrEnum):
    OPENED = "opened"
    ESCALATED = "escalated"
    """There is news, such as a higher level: people are told again, even if they acknowledged."""
    UPDATED = "updated"
    """The alert cannot tell whether the cause goes on, or can tell again. Nobody need be told."""
    CLOSED = "closed"


@dataclass(frozen=True)
class Transition:
    """One change to an alert. A volcano has at most one open alert for each rule."""

    change: Change
    time_ns: int
    rule: str
    """The rule that opened the alert. It stays the same for the alert's life."""
    level: Level
    observed: float
    """Events in the message's window; for `network` the exposure; for `feed`, silent minutes."""
    expected: float | None
    """In the same unit, or None if nothing is known yet."""
    message: str
    provisional: bool = False
    """Whether it rests on too short a history."""


@dataclass(frozen=True)
class Alert:
    """An alert as people were last told of it."""

    rule: str
    level: Level
    opened_ns: int
    closed_ns: int | None
    observed: float
    expected: float | None
    message: str
    provisional: bool = False
    note: str | None = None
    """What has been said since `message`: that it cannot tell, or why it closed."""
    escalated_ns: int | None = None
    """When `message` and its figures replaced those that opened the alert."""
    opening_message: str | None = None
    """What was said at `opened_ns`, once `message` has replaced it."""

    @classmethod
    def opened_by(cls, transition: Transition) -> "Alert":
        return cls(
            rule=transition.rule,
            level=transition.level,
            opened_ns=transition.time_ns,
            closed_ns=None,
            observed=transition.observed,
            expected=transition.expected,
            message=transition.message,
            provisional=transition.provisional,
        )

    def after(self, transition: Transition) -> "Alert":
        """Return the alert as it stands after a later transition."""
        if transition.change is Change.ESCALATED:
            return replace(
                Alert.opened_by(transition),
                opened_ns=self.opened_ns,
                escalated_ns=transition.time_ns,
                opening_message=self.opening_message or self.message,
            )
        closed_ns = transition.time_ns if transition.change is Change.CLOSED else None
        return replace(self, closed_ns=closed_ns, note=transition.message)


def alerts_from(transitions: Iterable[Transition]) -> list[Alert]:
    """Return the alerts that `transitions` open, in order, each as it stands at the end."""
    alerts: list[Alert] = []
    latest: dict[str, int] = {}
    for transition in transitions:
        if transition.change is Change.OPENED:
            latest[transition.rule] = len(alerts)
            alerts.append(Alert.opened_by(transition))
        else:
            index = latest[transition.rule]
            alerts[index] = alerts[index].after(transition)
    return alerts
