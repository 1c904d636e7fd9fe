"""Checking each trigger for a regional earthquake, once its S wave would have come."""

from collections.abc import Iterable

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.detection import DetectionKind, Trigger
from pillan.model.event import Authority
from pillan.model.spans import Span
from pillan.model.time import to_ns
from pillan.pipeline.traces import Trace
from pillan.pipeline.workspace import Workspace
from pillan.science.description import s_minus_p
from pillan.science.detection.filters import BandPass, settling_s
from pillan.store.regional import RegionalSpans

MIN_STATIONS = 3

_AFTER_S = s_minus_p.LONGEST_S + s_minus_p.LEVEL_S + 1
# S triggers as an event of its own, within this long before and after its measured time.
_S_EARLY_S, _S_LATE_S = 2.0, 4.0


class RegionalCheck:
    """Events are stored without waiting for it, and it revises the few that are regional."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.wait_ns = to_ns(workspace.settings.trigger.window_s + _AFTER_S + 1)
        self._waiting: list[Trigger] = []

    def push(self, triggers: Iterable[Trigger], until_ns: int) -> list[RegionalSpans]:
        """Take new triggers, and judge those for which the data up to `until_ns` is enough."""
        waiting, due_ns = [*self._waiting, *triggers], until_ns - self.wait_ns
        self._waiting = [each for each in waiting if each.time_ns > due_ns]
        found = (evidence(self._workspace, each) for each in waiting if each.time_ns <= due_ns)
        return list(filter(None, found))


def evidence(workspace: Workspace, trigger: Trigger) -> RegionalSpans | None:
    """Return the times of the trigger's P and S, if S−P shows that it is regional."""
    if trigger.kind is not DetectionKind.TRIGGER or len(trigger.onsets_ns) < MIN_STATIONS:
        return None
    above_s = workspace.settings.classes.regional_above_s
    first, *others = sorted(trigger.onsets_ns.items(), key=lambda each: each[1])
    # The first station nearly always settles it, which spares reading the rest.
    if (first_s := _delay_s(workspace, *first)) is None or first_s <= above_s:
        return None
    delays_s = [first_s, *(_delay_s(workspace, *each) for each in others)]
    if (delay_s := s_minus_p.regional_delay_s(delays_s, above_s, MIN_STATIONS)) is None:
        return None
    p_ns, s_ns = trigger.time_ns, trigger.time_ns + to_ns(delay_s)
    spans = [
        Span(p_ns - to_ns(0.5), p_ns + to_ns(0.5)),
        Span(s_ns - to_ns(_S_EARLY_S), s_ns + to_ns(_S_LATE_S)),
    ]
    return RegionalSpans(spans, Authority.S_MINUS_P, delay_s)


def _delay_s(workspace: Workspace, channel: str, onset_ns: int) -> float | None:
    """Measure on all components of the sensor, since S is plainest on the horizontals."""
    band_hz = workspace.settings.trigger.band_hz
    start_ns = onset_ns - to_ns(s_minus_p.BEFORE_S)
    span = Span(start_ns - to_ns(settling_s(band_hz) + 0.5), onset_ns + to_ns(_AFTER_S))
    sensor = [each for each in workspace.channels(span) if each[:-1] == channel[:-1]]
    traces = workspace.traces(span, sensor)
    own = [each for each in traces if each.channel == channel]
    if len(own) != 1:
        return None
    energy, grid = _energy(own[0], band_hz, start_ns), own[0].grid
    for trace in traces:
        if trace is not own[0] and trace.grid == grid:
            more = _energy(trace, band_hz, start_ns)
            energy = energy if np.isnan(more).any() else energy + more
    return s_minus_p.s_minus_p_s(energy, grid.rate_hz)


def _energy(trace: Trace, band_hz: tuple[float, float], start_ns: int) -> Floats:
    filtered = trace._replace(samples=BandPass(band_hz, trace.grid.rate_hz)(trace.samples))
    return filtered.window(start_ns, s_minus_p.BEFORE_S + _AFTER_S - 0.5) ** 2
