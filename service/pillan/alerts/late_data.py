"""Data that the live rules did not have when its time came: late packets, and back-fill.

Its minutes are judged again, apart from the live state. People are notified only if that leaves an
alert open whose activity goes on, at a higher level than the one that they know of.
"""

from copy import deepcopy
from dataclasses import replace

from pillan.alerts.alert import NEWS, Change, Transition
from pillan.alerts.engine import Engine
from pillan.alerts.facts.causes import gravest_first
from pillan.alerts.history import History
from pillan.alerts.state import State
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, MINUTE_NS, floor_to
from pillan.settings.rules import RuleSettings

# Twice the longest window of any rule.
_LOOK_BACK_NS = 30 * DAY_NS
# Back-fill that ends longer ago says nothing about the present.
_RECENT_NS = DAY_NS


def span_to_judge(late: Span, history: History, state: State, now_ns: int) -> Span:
    """Return the minutes from the late data to the present, which may be none.

    The present is the rules' cursor, unless recent back-fill reaches past it: the feed is dead.
    """
    seen = history.detector.within(late)
    if not seen:
        return Span(0, 0)
    end_ns = state.cursor_ns
    if abs(now_ns - seen.extent.end_ns) < _RECENT_NS:
        end_ns = max(end_ns, floor_to(seen.extent.end_ns, MINUTE_NS))
    if seen.extent.end_ns < end_ns - _LOOK_BACK_NS:
        return Span(0, 0)
    # What came before a rule last cleared has been notified, or is over.
    start_ns = max(seen.extent.start_ns, end_ns - _LOOK_BACK_NS, *state.cleared_ns.values())
    return Span(floor_to(start_ns, MINUTE_NS), end_ns)


def judge_again(
    span: Span, history: History, state: State, settings: RuleSettings
) -> list[Transition]:
    """Return the transition that `span` calls for, if any, and apply it to `state`."""
    trial = State(span.start_ns, cleared_ns=dict(state.cleared_ns), unrest=deepcopy(state.unrest))
    trial.peaks, trial.scored_since_ns = deepcopy(state.peaks), dict(state.scored_since_ns)
    transitions = Engine(history, settings, trial).advance(span.end_ns)
    found, known = trial.episode, state.episode
    if not found or (known and found.level.rank <= known.level.rank):
        return []
    if all(sign.calm_h for each in (found, known) if each for sign in each.signs.values()):
        return []
    news = next(t for t in reversed(transitions) if t.rule == found.rule and t.change in NEWS)
    if known is None:
        news = replace(news, change=Change.OPENED)
        state.unrest, state.cleared_ns = trial.unrest, trial.cleared_ns
    else:
        time_ns = max(news.time_ns, *(sign.raised_ns for sign in known.signs.values()))
        news = replace(news, change=Change.ESCALATED, rule=known.rule, time_ns=time_ns)
        state.unrest += trial.unrest[len(state.unrest) :]
        # The signs that were found again know of the earlier start and the higher rates.
        found.rule, found.signs = known.rule, known.signs | found.signs
        found.cleared = known.cleared | found.cleared
    state.episode = found
    if span.end_ns > state.cursor_ns:
        state.skip_to(span.end_ns)
    return [news.stating(causes=gravest_first(sign.cause for sign in found.signs.values()))]
