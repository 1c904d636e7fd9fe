"""The rule on a lasting change of seismic velocity, and what LP alerts say of dv/v."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from pillan.alerts.state import State
from pillan.model.alert import Change, Level, Transition
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, MINUTE_NS, format_day
from pillan.science.noise.change import ChangeLimits, Verdict, judge_changes
from pillan.settings.project import Volcano
from pillan.settings.rules import RuleSettings
from pillan.store.dvv import read_values

DVV = "dvv"

_CURRENT_NS = 7 * DAY_NS
_RETELL_RATIO = 2


def load_verdicts(connection: Connection, volcano: Volcano) -> list[Verdict]:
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


def with_velocity(
    transitions: Sequence[Transition],
    verdicts: Sequence[Verdict],
    span: Span,
    state: State,
    settings: RuleSettings,
) -> list[Transition]:
    """Add this rule's transitions in `span` to the engine's, and dv/v to the news of LP events."""
    own = _judge(verdicts, span, state, settings)
    mentioning = (_mentioning(each, verdicts) for each in transitions)
    return sorted([*mentioning, *own], key=lambda each: each.time_ns)


def _known_by(verdicts: Sequence[Verdict], time_ns: int) -> int:
    """Return how many of the days have ended."""
    return bisect_right(verdicts, time_ns - DAY_NS, key=lambda each: each.day_ns)


def _judge(
    verdicts: Sequence[Verdict], span: Span, state: State, settings: RuleSettings
) -> Iterator[Transition]:
    """A day's value comes some time after its end, so the last one before `span` counts too."""
    first, stop = (_known_by(verdicts, each) for each in span)
    for verdict in verdicts[max(first - 1, 0) : stop]:
        time_ns = max(verdict.day_ns + DAY_NS, span.start_ns + MINUTE_NS)
        if time_ns - verdict.day_ns <= _CURRENT_NS + DAY_NS and (
            transition := _transition(verdict, time_ns, state.velocity_told, settings)
        ):
            state.velocity_told = None if transition.change is Change.CLOSED else transition
            yield transition


def _transition(
    verdict: Verdict, time_ns: int, told: Transition | None, settings: RuleSettings
) -> Transition | None:
    if verdict.since_ns is None or verdict.expected_percent is None:
        if told is None:
            return None
        message = f"dv/v is back in its ordinary range, at {_value(verdict)}."
        if verdict.new_normal:
            message = f"dv/v has stayed so long at {_value(verdict)} that this is now its normal."
        return replace(told, change=Change.CLOSED, time_ns=time_ns, message=message)
    size = abs(verdict.departure_percent)
    level = Level.WARNING if size >= settings.dvv_warning_percent else Level.ADVISORY
    if told:
        told_size = abs(told.observed - (told.expected or 0.0))
        if level.rank <= told.level.rank and size < _RETELL_RATIO * told_size:
            return None
        level = max(level, told.level, key=lambda each: each.rank)
    observed = verdict.expected_percent + verdict.departure_percent
    message = (
        f"Seismic velocity has {'risen' if verdict.departure_percent > 0 else 'fallen'} by "
        f"{size:.2f} %, and has been out of its ordinary range since "
        f"{format_day(verdict.since_ns)}: dv/v was {_value(verdict)} on "
        f"{format_day(verdict.day_ns)}, where "
        f"{verdict.expected_percent:+z.2f} ± {verdict.range_percent:.2f} % is expected "
        + ("for the season." if verdict.seasonal else "from under a year of values.")
    )
    figures = round(observed, 4), round(verdict.expected_percent, 4)
    change = Change.ESCALATED if told else Change.OPENED
    return Transition(change, time_ns, DVV, level, *figures, message, not verdict.seasonal)


def _mentioning(transition: Transition, verdicts: Sequence[Verdict]) -> Transition:
    is_news = transition.change in (Change.OPENED, Change.ESCALATED)
    is_lp = transition.rule == "lp-rate" or "LP events" in transition.message
    if not (is_news and is_lp and (known := _known_by(verdicts, transition.time_ns))):
        return transition
    latest = verdicts[known - 1]
    day = format_day(latest.day_ns)
    if transition.time_ns - latest.day_ns > _CURRENT_NS + DAY_NS:
        mention = f"There has been no accepted dv/v since {day}."
    else:
        mention = f"dv/v was {_value(latest)} on {day}, {_standing(latest)}."
    return replace(transition, message=f"{transition.message} {mention}")


def _standing(verdict: Verdict) -> str:
    if verdict.expected_percent is None:
        return "with too few days before it to say what is ordinary"
    if verdict.since_ns is not None:
        return f"a lasting change of {verdict.departure_percent:+z.2f} %"
    departure = verdict.dvv_percent - verdict.expected_percent
    if abs(departure) > max(verdict.range_percent, 2 * verdict.error_percent):
        return f"{departure:+z.2f} % from the expected, which has not lasted yet"
    return "which is ordinary" + " for the season" * verdict.seasonal


def _value(verdict: Verdict) -> str:
    return f"{verdict.dvv_percent:+z.2f} ± {max(verdict.error_percent, 0.01):.2f} %"
