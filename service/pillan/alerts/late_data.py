"""Data that the live rules did not have when its time came: late packets, and back-fill.

Its minutes are judged again, apart from the live state. People are told only if that leaves an
alert open which is still fed by the activity, and graver than the one that they know of.
"""

from copy import deepcopy
from dataclasses import replace

from pillan.alerts.engine import Engine
from pillan.alerts.history import History
from pillan.alerts.state import State
from pillan.model.alert import Change, Transition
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
    # What came before a rule last cleared has been told, or is over.
    start_ns = max(seen.extent.start_ns, end_ns - _LOOK_BACK_NS, *state.cleared_ns.values())
    return Span(floor_to(start_ns, MINUTE_NS), end_ns)


def judge_again(
    span: Span, history: History, state: State, settings: RuleSettings
) -> list[Transition]:
    """Return the news that `span` holds, if any, and take it into `state`."""
    trial = State(span.start_ns, cleared_ns=dict(state.cleared_ns), unrest=deepcopy(state.unrest))
    Engine(history, settings, trial).advance(span.end_ns)
    found, known = trial.episode, state.episode
    signs = [sign for each in (found, known) if each for sign in each.signs.values()]
    if not found or all(sign.calm_h for sign in signs):
        return []
    if known is None:
        found.told = replace(found.told, change=Change.OPENED)
        state.episode, state.unrest, state.cleared_ns = found, trial.unrest, trial.cleared_ns
    elif found.told.level.rank > known.told.level.rank:
        time_ns = max(found.told.time_ns, known.told.time_ns)
        found.told = replace(
            found.told, change=Change.ESCALATED, rule=known.told.rule, time_ns=time_ns
        )
        # The signs that were found again know of the earlier start and the higher rates.
        state.unrest += trial.unrest[len(state.unrest) :]
        found.signs = known.signs | found.signs
        state.episode = found
    else:
        return []
    if span.end_ns > state.cursor_ns:
        state.skip_to(span.end_ns)
    return [found.told]
