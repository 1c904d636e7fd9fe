"""The rule on data that arrives and is not judged, as when detection fails or is not running."""

from pillan.alerts.alert import Change, Transition
from pillan.alerts.facts.causes import Stall
from pillan.alerts.facts.notes import Reason
from pillan.model.alert_level import Level
from pillan.model.time import MINUTE_NS, floor_to
from pillan.settings.rules import RuleSettings

STALLED = "stalled"

# A healthy service takes this long to finish a minute, and a `feed` alert comes first.
_MARGIN_MIN = 2


def stall_limit_ns(settings: RuleSettings) -> int:
    return (settings.silent_after_min + _MARGIN_MIN) * MINUTE_NS


def judge_stall(
    flowing_since_ns: int | None,
    judged_ns: int | None,
    opened_ns: int | None,
    now_ns: int,
    settings: RuleSettings,
) -> list[Transition]:
    """Open or close the `stalled` alert, which has been open since `opened_ns` if that is given.

    The times are the wall clock's. `flowing_since_ns` is None while the feed is silent.
    """
    if opened_ns is not None:
        if judged_ns is None or judged_ns <= opened_ns:
            return []
        return [Transition.closing(now_ns, STALLED, Level.WARNING, Reason.JUDGING)]
    if flowing_since_ns is None:
        return []
    waited_ns = floor_to(now_ns - max(flowing_since_ns, judged_ns or 0), MINUTE_NS)
    if waited_ns < stall_limit_ns(settings):
        return []
    cause = Stall(rule=STALLED, observed=waited_ns / MINUTE_NS)
    return [Transition.of_cause(Change.OPENED, now_ns, cause)]
