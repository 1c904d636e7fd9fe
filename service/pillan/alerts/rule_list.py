"""Every rule on a volcano's data. The live service and the backtest both read this list.

The alerts on the service itself go by the wall clock, and are jobs: see `pillan.alerts.job`.
"""

from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import NamedTuple

from pillan.alerts.alert import Transition
from pillan.alerts.evidence import Evidence
from pillan.alerts.history import History
from pillan.alerts.moments import Moments
from pillan.alerts.rules import (
    family,
    fixed_limits,
    network,
    quiescence,
    rate,
    station,
    tremor,
    velocity,
)
from pillan.alerts.state import State
from pillan.model.spans import Span
from pillan.settings.rules import RuleSettings


class Topic(Enum):
    """The rules of one topic share one alert, so that one crisis is told once."""

    ACTIVITY = auto()
    ICE = auto()


class SharedRule(NamedTuple):
    """It yields evidence, and the alert's life cycle decides when to open, escalate and close."""

    topic: Topic
    judge: Callable[[Moments], Iterable[Evidence]]
    is_by_class: bool = False
    """Whether it still runs in a backtest of chosen classes."""


class SoleRule(NamedTuple):
    """It has an alert to itself, and yields that alert's transitions in a span."""

    judge: Callable[[History, Span, State, RuleSettings], Iterable[Transition]]


RULES: list[SharedRule | SoleRule] = [
    SharedRule(Topic.ACTIVITY, rate.judge_rates, is_by_class=True),
    SharedRule(Topic.ACTIVITY, fixed_limits.judge_ceiling, is_by_class=True),
    SharedRule(Topic.ACTIVITY, quiescence.judge_quiescence, is_by_class=True),
    SharedRule(Topic.ACTIVITY, family.judge_families),
    SharedRule(Topic.ACTIVITY, tremor.judge_tremor),
    SharedRule(Topic.ICE, rate.judge_icequake_rate, is_by_class=True),
    SharedRule(Topic.ICE, family.judge_icequake_families),
    SoleRule(network.judge_network),
    SoleRule(station.judge_stations),
    SoleRule(velocity.judge_velocity),
]
