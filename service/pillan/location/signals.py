"""The samples that a location is made from: an event's, a family's stack, or a window's."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pillan.location.site import Site
from pillan.model.arrays import Floats
from pillan.model.catalogue import Pick
from pillan.model.channel import station_of
from pillan.model.spans import Span
from pillan.model.time import SECOND_NS, to_ns
from pillan.model.waveforms import Waveforms
from pillan.pipeline.workspace import Workspace
from pillan.science.location.envelopes import Envelopes, envelopes_of, smoothing_for
from pillan.science.location.recordings import Recording

_BEFORE_S = 8.0  # a trigger may have been on S
_LEAD_S, _EVENT_S, _LONGEST_S = 2.0, 12.0, 40.0
_SLOW_KM_S = 2.5
_SETTLING_S = 3.0


class Signal(NamedTuple):
    """Times are in seconds from `zero_ns`."""

    recordings: list[Recording]
    window_s: tuple[float, float]
    """The part whose envelopes are compared."""
    smoothing_hz: float
    near_s: Mapping[str, tuple[float, float]] | None = None
    """By station, when it has an onset. None for a signal without onsets."""
    zero_ns: int | None = None
    reviewed: Sequence[Pick] = ()
    """An analyst's picks, which take the place of the picker's."""
    earliest_s: float = -np.inf
    """Onsets before this are another event's."""

    def at(self, site: Site) -> "Signal":
        """Return it with the stations where `site` has them."""
        moved = [(each, site.point_of(each.channels[0])) for each in self.recordings]
        return self._replace(recordings=[r._replace(point=at) for r, at in moved if at is not None])


class _Channel(NamedTuple):
    name: str
    samples: Floats
    rate_hz: float
    start_s: float


def event_span(site: Site, time_ns: int) -> Span:
    after_s = min(_EVENT_S + site.reach_km / _SLOW_KM_S, _LONGEST_S)
    return Span(time_ns - to_ns(_BEFORE_S), time_ns + to_ns(after_s))


def event_signal(
    workspace: Workspace, site: Site, time_ns: int, onsets_ns: Mapping[str, int]
) -> Signal:
    """Return an event, given its trigger's onsets by channel if it has any."""
    recordings = _archived(workspace, site, event_span(site, time_ns), time_ns)
    onsets_s = {station_of(key): (each - time_ns) / SECOND_NS for key, each in onsets_ns.items()}
    any_time_s = (0.0, workspace.settings.trigger.window_s)
    near_s = {key: (each, each) for key, each in onsets_s.items()}
    near_s = near_s or {each.station: any_time_s for each in recordings}
    return Signal(recordings, _event_window_s(site), smoothing_for(_EVENT_S), near_s, time_ns)


def stack_signal(site: Site, stack: Waveforms) -> Signal:
    first = min(stack.onsets.values())
    channels = (
        _Channel(name, row.astype(float), stack.rate_hz, -first / stack.rate_hz)
        for name, row in zip(stack.channels, stack.samples, strict=True)
    )
    onsets_s = {key: (each - first) / stack.rate_hz for key, each in stack.onsets.items()}
    start_s, end_s = _event_window_s(site)
    window_s = start_s, min(end_s, (stack.samples.shape[1] - first) / stack.rate_hz)
    near_s = {key: (each, each) for key, each in onsets_s.items()}
    return Signal(_by_station(site, channels), window_s, smoothing_for(_EVENT_S), near_s)


def window_signal(workspace: Workspace, site: Site, span: Span) -> Signal:
    read = Span(span.start_ns - to_ns(_SETTLING_S), span.end_ns)
    length_s = span.duration_ns / SECOND_NS
    recordings = _archived(workspace, site, read, span.start_ns)
    return Signal(recordings, (0.0, length_s), smoothing_for(length_s))


def envelopes_in(site: Site, signal: Signal) -> Envelopes:
    settings = site.volcano.settings.location
    smoothing_hz = settings.smoothing_hz or signal.smoothing_hz
    return envelopes_of(signal.recordings, signal.window_s, settings.band_hz, smoothing_hz)


def _event_window_s(site: Site) -> tuple[float, float]:
    crossing_s = site.reach_km / _SLOW_KM_S
    return -_LEAD_S, min(max(_EVENT_S, _EVENT_S / 2 + crossing_s), _LONGEST_S) - _LEAD_S


def _archived(workspace: Workspace, site: Site, span: Span, zero_ns: int) -> list[Recording]:
    names = [each for each in workspace.channels(span) if site.point_of(each) is not None]
    channels = (
        _Channel(
            trace.channel,
            trace.samples,
            float(trace.grid.rate_hz),
            (trace.grid.time_ns(trace.first) - zero_ns) / SECOND_NS,
        )
        for trace in workspace.traces(span, names)
    )
    return _by_station(site, channels)


def _by_station(site: Site, channels: Iterable[_Channel]) -> list[Recording]:
    """Give each station its best sensor: a seismometer, with the most samples."""
    sensors: dict[str, dict[tuple[str, float], list[_Channel]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for each in channels:
        sensors[station_of(each.name)][each.name[:-1], each.rate_hz].append(each)

    def merit(group: list[_Channel]) -> tuple[bool, int]:
        known = sum(int(np.isfinite(each.samples).sum()) for each in group)
        return known > 0 and group[0].name[-2] != "N", known

    recordings = []
    for station, own in sorted(sensors.items()):
        group = max(own.values(), key=merit)
        if (point := site.point_of(group[0].name)) is not None:
            names, rows = tuple(each.name for each in group), [each.samples for each in group]
            recordings.append(Recording(station, point, names, np.array(rows), *group[0][2:]))
    return recordings
