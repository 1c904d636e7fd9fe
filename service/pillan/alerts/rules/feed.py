"""The rule on a silent feed. Data time stands still then, so this rule alone reads a clock."""

from pillan.alerts.alert import Change, Transition
from pillan.alerts.facts.causes import SilentFeed
from pillan.alerts.facts.notes import Reason
from pillan.alerts.state import State
from pillan.model.alert_level import Level
from pillan.model.time import MINUTE_NS, floor_to
from pillan.settings.rules import RuleSettings

FEED = "feed"


def judge_feed(
    heard_ns: int, now_ns: int, state: State, settings: RuleSettings
) -> list[Transition]:
    """Open or close the `feed` alert. Both times are the wall clock's.

    `heard_ns` is when the volcano's last packet arrived, or when the service first listened if
    none ever has.
    """
    silence_ns = floor_to(max(now_ns - heard_ns, 0), MINUTE_NS)
    limit_ns = settings.silent_after_min * MINUTE_NS
    if state.silent_since_ns is None and silence_ns >= limit_ns:
        state.silent_since_ns = heard_ns
        cause = SilentFeed(rule=FEED, observed=silence_ns / MINUTE_NS)
        return [Transition.of_cause(Change.OPENED, now_ns, cause)]
    # Only a newer packet closes it: a clock that is set back, or a longer limit, does not.
    is_heard = state.silent_since_ns is not None and heard_ns > state.silent_since_ns
    if is_heard and silence_ns < limit_ns:
        state.silent_since_ns = None
        return [Transition.closing(now_ns, FEED, Level.WARNING, Reason.DATA_ARRIVING)]
    return []
