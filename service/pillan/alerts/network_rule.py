"""The rule on a network that can no longer detect events."""

import numpy as np

from pillan.alerts.history import History
from pillan.alerts.state import State
from pillan.alerts.wording import duration
from pillan.model.alert import Change, Level, Transition
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS
from pillan.settings.rules import RuleSettings

NETWORK = "network"

_BLIND_BELOW, _SEEING_FROM = 0.25, 0.75


def judge_network(
    history: History, span: Span, state: State, settings: RuleSettings
) -> list[Transition]:
    """Judge each minute after the start of `span`, to its end, once the detector has run."""
    window_ns = settings.blind_after_min * MINUTE_NS
    if not history.detector or history.detector.extent.start_ns + window_ns > span.end_ns:
        return []
    near = Span(span.start_ns - window_ns, span.end_ns)
    exposed = history.detector.within(near) | history.catalogue.within(near)
    if state.blind_since_ns is None and exposed.duration_ns == near.duration_ns:
        return []
    minutes_ns = np.arange(span.start_ns + MINUTE_NS, span.end_ns + 1, MINUTE_NS)
    minutes_ns = minutes_ns[minutes_ns >= history.detector.extent.start_ns + window_ns]
    if state.watching_since_ns is not None:
        minutes_ns = minutes_ns[minutes_ns >= state.watching_since_ns + window_ns]
    shares = exposed.share(minutes_ns - window_ns, minutes_ns)
    verdicts = (shares >= _SEEING_FROM).astype(np.int64) - (shares < _BLIND_BELOW)

    transitions = []
    for index in np.flatnonzero(np.diff(verdicts, prepend=0)):
        time_ns, share = int(minutes_ns[index]), round(float(shares[index]), 4)
        seen = f"for {100 * share:.0f} % of the last {duration(window_ns)}"
        if state.blind_since_ns is None and verdicts[index] < 0:
            change, state.blind_since_ns = Change.OPENED, time_ns
            message = (
                f"The network could detect events {seen}, where all of it is expected: "
                "too few stations have data, so a low count does not mean calm."
            )
        elif state.blind_since_ns is not None and verdicts[index] > 0:
            change, state.blind_since_ns = Change.CLOSED, None
            message = f"The network can detect events again, and could {seen}."
        else:
            continue
        transitions.append(Transition(change, time_ns, NETWORK, Level.WARNING, share, 1.0, message))
    return transitions
