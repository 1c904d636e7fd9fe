"""The rule on a silent feed. Data time stands still then, so this rule alone reads a clock."""

from pillan.alerts.state import State
from pillan.alerts.wording import duration
from pillan.model.alert import Change, Level, Transition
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
        change, state.silent_since_ns = Change.OPENED, heard_ns
        message = (
            f"No station has sent data for the last {duration(silence_ns)}, where a steady stream "
            "is expected: no event can be detected, so the lack of alerts does not mean calm."
        )
    # Only a newer packet closes it: a clock that is set back, or a longer limit, does not.
    elif state.silent_since_ns is not None and heard_ns > state.silent_since_ns:
        if silence_ns >= limit_ns:
            return []
        change, state.silent_since_ns = Change.CLOSED, None
        message = "Data are arriving again."
    else:
        return []
    minutes = silence_ns / MINUTE_NS
    return [Transition(change, now_ns, FEED, Level.WARNING, minutes, 0.0, message)]
