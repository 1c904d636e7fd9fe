"""An alert, and the changes that make up its life."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import reduce

from pillan.alerts.facts.causes import Cause
from pillan.alerts.facts.notes import Note
from pillan.alerts.facts.statement import Statement
from pillan.alerts.text.sentences import message_of
from pillan.model.alert_level import Level
from pillan.model.time import format_time


class Change(StrEnum):
    OPENED = "opened"
    ESCALATED = "escalated"
    """It is worse, as at a higher level: people are notified again, even if they acknowledged."""
    UPDATED = "updated"
    """Its causes have changed, or whether they can be observed. Nobody is notified."""
    CLOSED = "closed"


NEWS = (Change.OPENED, Change.ESCALATED)


class _Stated:
    """The figures and the English sentence of a statement."""

    statement: Statement

    @property
    def cause(self) -> Cause | None:
        return self.statement.cause

    @property
    def observed(self) -> float | None:
        observed = self.cause.observed if self.cause else None
        return None if observed is None else float(observed)

    @property
    def expected(self) -> float | None:
        expected = self.cause.expected if self.cause else None
        return None if expected is None else float(expected)

    @property
    def provisional(self) -> bool:
        return bool(self.cause and self.cause.provisional)

    @property
    def message(self) -> str:
        return message_of(self.statement)


@dataclass(frozen=True)
class Transition(_Stated):
    """One change to an alert. A volcano has at most one open alert for each rule."""

    change: Change
    time_ns: int
    rule: str
    """The rule that opened the alert. It stays the same for the alert's life."""
    level: Level
    statement: Statement

    @classmethod
    def of_cause(cls, change: Change, time_ns: int, cause: Cause) -> "Transition":
        """Open or escalate the alert of a rule that has one to itself."""
        cause = replace(cause, time=format_time(time_ns))
        return cls(change, time_ns, cause.rule, cause.level, Statement(cause, (cause,)))

    @classmethod
    def closing(cls, time_ns: int, rule: str, level: Level, note: Note) -> "Transition":
        return cls(Change.CLOSED, time_ns, rule, level, Statement(note))

    def stating(self, **facts: object) -> "Transition":
        """Return it with those fields of its statement replaced."""
        return replace(self, statement=replace(self.statement, **facts))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Alert(_Stated):
    """An alert as it stands."""

    rule: str
    level: Level
    opened_ns: int
    statement: Statement
    """What people were last told."""
    opening: Statement
    causes: tuple[Cause, ...]
    """The active ones, the most severe first. Once it has closed, all that it ever had."""
    escalated_ns: int | None = None
    closed_ns: int | None = None
    warning_ns: int | None = None
    """When it first reached that level or a higher one."""
    critical_ns: int | None = None
    noted: Statement | None = None
    """The note since `statement`: that data is lacking, or why it closed."""

    @classmethod
    def opened_by(cls, transition: Transition) -> "Alert":
        said = transition.statement
        alert = cls(transition.rule, transition.level, transition.time_ns, said, said, said.causes)
        return alert._reaching(transition)

    def after(self, transition: Transition) -> "Alert":
        """Return the alert as it stands after a later transition."""
        said, time_ns = transition.statement, transition.time_ns
        alert = replace(self, causes=said.causes or self.causes)
        if transition.change is Change.ESCALATED:
            alert = replace(alert, statement=said, noted=None, escalated_ns=time_ns)
            return alert._reaching(transition)
        closed_ns = time_ns if transition.change is Change.CLOSED else None
        return replace(alert, closed_ns=closed_ns, noted=self.noted if transition.cause else said)

    @property
    def note(self) -> str | None:
        return message_of(self.noted) if self.noted else None

    @property
    def opening_message(self) -> str:
        return message_of(self.opening)

    def _reaching(self, transition: Transition) -> "Alert":
        def first_ns(level: Level, known_ns: int | None) -> int | None:
            is_first = known_ns is None and transition.level.rank >= level.rank
            return transition.time_ns if is_first else known_ns

        return replace(
            self,
            level=transition.level,
            warning_ns=first_ns(Level.WARNING, self.warning_ns),
            critical_ns=first_ns(Level.CRITICAL, self.critical_ns),
        )


def by_alert(transitions: Iterable[Transition]) -> list[list[Transition]]:
    """Return the life of each alert that `transitions` open, in order."""
    lives: list[list[Transition]] = []
    latest: dict[str, list[Transition]] = {}
    for transition in transitions:
        if transition.change is Change.OPENED:
            latest[transition.rule] = []
            lives.append(latest[transition.rule])
        latest[transition.rule].append(transition)
    return lives


def alerts_from(transitions: Iterable[Transition]) -> list[Alert]:
    """Return the alerts that `transitions` open, in order, each as it stands at the end."""
    lives = by_alert(transitions)
    return [reduce(Alert.after, later, Alert.opened_by(opening)) for opening, *later in lives]
