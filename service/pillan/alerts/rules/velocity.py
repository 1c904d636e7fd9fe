"""The rule on a lasting change of seismic velocity, and what LP alerts say of dv/v."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence

import numpy as np
from sqlalchemy import Connection

from pillan.alerts.alert import NEWS, Change, Transition
from pillan.alerts.facts.causes import DVV, VelocityChange
from pillan.alerts.facts.notes import VelocitySettled
from pillan.alerts.facts.velocity import Standing, Velocity
from pillan.alerts.history import History
from pillan.alerts.state import State, VelocityTold
from pillan.dvv.storage import read_values
from pillan.model.alert_level import Level
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, MINUTE_NS, format_day
from pillan.science.noise.change import ChangeLimits, DayAssessment, judge_changes
from pillan.settings.project import Volcano
from pillan.settings.rules import RuleSettings

# From the start of its day, a value is current for this long.
_CURRENT_NS = 8 * DAY_NS
_RETELL_RATIO = 2
_LP_RULES = ("lp-rate", "deep-lp-rate")


def load_verdicts(connection: Connection, volcano: Volcano) -> list[DayAssessment]:
    """Return the network's accepted days, each judged on those before it."""
    rules = volcano.settings.rules
    values = [each for each in read_values(connection, volcano.id) if each.accepted]
    return judge_changes(
        np.array([each.day_ns for each in values], dtype=np.int64),
        np.array([each.dvv_percent for each in values], dtype=np.float64),
        np.array([each.error_percent for each in values], dtype=np.float64),
        ChangeLimits(
            rules.dvv_lasting_days,
            rules.dvv_errors,
            rules.dvv_min_percent,
            rules.dvv_new_normal_days,
        ),
    )


def velocity_at(verdict: DayAssessment, time_ns: int) -> Velocity:
    """Return a day's dv/v as it stands at `time_ns`."""
    expected = verdict.expected_percent
    return Velocity(
        date=format_day(verdict.day_ns),
        standing=_standing(verdict, time_ns),
        dvv_percent=round(verdict.dvv_percent, 4),
        error_percent=round(verdict.error_percent, 4),
        expected_percent=None if expected is None else round(expected, 4),
        range_percent=round(verdict.range_percent, 4),
        seasonal=verdict.seasonal,
        since=None if verdict.since_ns is None else format_day(verdict.since_ns),
        departure_percent=round(verdict.departure_percent, 4),
    )


def _known_by(verdicts: Sequence[DayAssessment], time_ns: int) -> int:
    """Return how many of the days have ended."""
    return bisect_right(verdicts, time_ns - DAY_NS, key=lambda each: each.day_ns)


def judge_velocity(
    history: History, span: Span, state: State, settings: RuleSettings
) -> Iterator[Transition]:
    """A day's value comes some time after its end, so the last one before `span` counts too."""
    verdicts = history.velocity
    first, stop = (_known_by(verdicts, each) for each in span)
    for verdict in verdicts[max(first - 1, 0) : stop]:
        time_ns = max(verdict.day_ns + DAY_NS, span.start_ns + MINUTE_NS)
        if time_ns - verdict.day_ns <= _CURRENT_NS and (
            transition := _transition(verdict, time_ns, state, settings)
        ):
            yield transition


def _transition(
    verdict: DayAssessment, time_ns: int, state: State, settings: RuleSettings
) -> Transition | None:
    told, velocity = state.velocity_told, velocity_at(verdict, time_ns)
    if verdict.since_ns is None or verdict.expected_percent is None:
        state.velocity_told, note = None, VelocitySettled(velocity, verdict.new_normal)
        return Transition.closing(time_ns, DVV, told.level, note) if told else None
    size = abs(verdict.departure_percent)
    level = Level.WARNING if size >= settings.dvv_warning_percent else Level.ADVISORY
    if told:
        if level.rank <= told.level.rank and size < _RETELL_RATIO * told.size_percent:
            return None
        level = max(level, told.level, key=lambda each: each.rank)
    state.velocity_told = VelocityTold(level, size)
    cause = VelocityChange(
        level=level,
        observed=round(verdict.expected_percent + verdict.departure_percent, 4),
        expected=velocity.expected_percent,
        provisional=not verdict.seasonal,
        velocity=velocity,
    )
    return Transition.of_cause(Change.ESCALATED if told else Change.OPENED, time_ns, cause)


def velocity_mentioned(transition: Transition, verdicts: Sequence[DayAssessment]) -> Transition:
    """Add the latest dv/v to news of LP events."""
    is_lp = any(each.rule in _LP_RULES for each in transition.statement.causes)
    if transition.change in NEWS and is_lp and (known := _known_by(verdicts, transition.time_ns)):
        return transition.stating(velocity=velocity_at(verdicts[known - 1], transition.time_ns))
    return transition


def _standing(verdict: DayAssessment, time_ns: int) -> Standing:
    if time_ns - verdict.day_ns > _CURRENT_NS:
        return Standing.OUTDATED
    if verdict.expected_percent is None:
        return Standing.YOUNG
    if verdict.since_ns is not None:
        return Standing.CHANGED
    reach_percent = max(verdict.range_percent, 2 * verdict.error_percent)
    is_out = abs(verdict.dvv_percent - verdict.expected_percent) > reach_percent
    return Standing.DEPARTING if is_out else Standing.ORDINARY
