"""The rule on channels that stay at fault. One alert holds them all."""

from collections.abc import Mapping
from functools import reduce
from operator import or_

import numpy as np

from pillan.alerts.alert import Change, Transition
from pillan.alerts.facts.causes import FaultyChannel, FaultyChannels
from pillan.alerts.facts.notes import ChannelsMended
from pillan.alerts.history import History
from pillan.alerts.state import State
from pillan.model.alert_level import Level
from pillan.model.health import Fault
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS, SECOND_NS, floor_to
from pillan.science.rates.bins import Coverage
from pillan.settings.rules import RuleSettings

STATION = "station"

_STEP_NS = 5 * MINUTE_NS
_FAULTY_FROM, _SOUND_TO = 0.5, 0.1


def judge_stations(
    history: History, span: Span, state: State, settings: RuleSettings
) -> list[Transition]:
    """Judge every fifth minute after the start of `span`, to its end."""
    stations = history.stations
    moments_ns = np.arange(floor_to(span.start_ns, _STEP_NS) + _STEP_NS, span.end_ns + 1, _STEP_NS)
    if not moments_ns.size or not (stations.recorded or state.faulty):
        return []
    window_ns = 2 * settings.station_after_min * MINUTE_NS
    near = Span(span.start_ns - window_ns, span.end_ns)
    faults = stations.faults(near)
    if not (channels := sorted({*faults, *state.faulty})):
        return []
    # A fault cannot be seen to end while the whole network is down.
    heard = reduce(or_, (each.within(near) for each in stations.recorded.values()), Coverage())
    heard_shares = heard.share(moments_ns - window_ns, moments_ns)
    verdicts = np.zeros((len(channels), len(moments_ns)), dtype=np.int64)
    for row, channel in zip(verdicts, channels, strict=True):
        muted = stations.muted.get(channel, Coverage())
        faulty = reduce(or_, faults.get(channel, {}).values(), Coverage()) - muted
        shares = faulty.share(moments_ns - window_ns, moments_ns)
        row[shares >= _FAULTY_FROM] = 1
        row[(shares <= _SOUND_TO * heard_shares) & (heard_shares >= _FAULTY_FROM)] = -1
        row[muted.contains(moments_ns - 1)] = -1
    transitions = []
    for moment in np.flatnonzero(np.diff(verdicts, prepend=0).any(axis=0)):
        before, time_ns = state.faulty, int(moments_ns[moment])
        now = zip(channels, verdicts[:, moment].tolist(), strict=True)
        state.faulty = [name for name, verdict in now if verdict + (name in before) > 0]
        if state.faulty != before:
            window = Span(time_ns - window_ns, time_ns)
            transitions.append(_transition(before, state.faulty, faults, window))
    return transitions


def _transition(
    before: list[str],
    after: list[str],
    faults: Mapping[str, Mapping[Fault, Coverage]],
    window: Span,
) -> Transition:
    if not after:
        note = ChannelsMended(tuple(before), ())
        return Transition.closing(window.end_ns, STATION, Level.ADVISORY, note)
    channels = tuple(
        FaultyChannel(each, _longest(faults.get(each, {}), window), new=each not in before)
        for each in after
    )
    window_s = window.duration_ns // SECOND_NS
    cause = FaultyChannels(rule=STATION, observed=len(after), window_s=window_s, channels=channels)
    if any(each.new for each in channels):
        change = Change.ESCALATED if before else Change.OPENED
        return Transition.of_cause(change, window.end_ns, cause)
    note = ChannelsMended(tuple(each for each in before if each not in after), tuple(after))
    return Transition.of_cause(Change.UPDATED, window.end_ns, cause).stating(fact=note)


def _longest(own: Mapping[Fault, Coverage], window: Span) -> Fault | None:
    lengths_ns = {fault: each.within(window).duration_ns for fault, each in own.items()}
    return max(lengths_ns, key=lengths_ns.__getitem__) if any(lengths_ns.values()) else None
