"""The rule on a network that can no longer detect events."""

import numpy as np

from pillan.alerts.alert import Change, Transition
from pillan.alerts.facts.causes import BlindNetwork
from pillan.alerts.facts.notes import NetworkSeeing
from pillan.alerts.history import History
from pillan.alerts.state import State
from pillan.model.alert_level import Level
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS, SECOND_NS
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

    transitions, window_s = [], window_ns // SECOND_NS
    for index in np.flatnonzero(np.diff(verdicts, prepend=0)):
        time_ns, share = int(minutes_ns[index]), round(float(shares[index]), 4)
        if state.blind_since_ns is None and verdicts[index] < 0:
            state.blind_since_ns = time_ns
            cause = BlindNetwork(rule=NETWORK, observed=share, window_s=window_s)
            transitions.append(Transition.of_cause(Change.OPENED, time_ns, cause))
        elif state.blind_since_ns is not None and verdicts[index] > 0:
            state.blind_since_ns = None
            note = NetworkSeeing(share, window_s)
            transitions.append(Transition.closing(time_ns, NETWORK, Level.WARNING, note))
    return transitions
