"""Differences from waveforms: measured in the archive, or kept by the matched filter."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pillan.jobs.reporter import Reporter
from pillan.model.arrays import Flags, Floats, Integers
from pillan.model.spans import Span
from pillan.model.time import SECOND_NS, to_ns
from pillan.pipeline.traces import traces_of
from pillan.pipeline.workspace import Workspace
from pillan.relocation.observations import Observations
from pillan.science.detection.grid import SampleGrid
from pillan.science.detection.match_detail import MAX_SHIFT
from pillan.science.magnitude.motion import EDGE_S, GroundSpectrum
from pillan.science.relocation.differences import Differences
from pillan.science.relocation.lags import correlation_lags
from pillan.science.relocation.pairs import distinct, neighbour_pairs
from pillan.settings.project import VolcanoSettings

_SHORTEST_P_S = 0.5
_MIN_SHARED = 3
_MATCH_WEIGHT = 0.5  # a template's long window mixes P with S


class _Cut(NamedTuple):
    event: int
    start_s: float
    """From the event's origin."""
    samples: Floats


def waveform_differences(
    workspace: Workspace, evidence: Observations, reporter: Reporter
) -> Differences:
    """Return at most one entry for a pair and slot: the archive's best, or else a template's."""
    settings = workspace.settings.relocation
    channels = [
        workspace.channels(Span(each.time_ns, each.time_ns + 1)) for each in evidence.events
    ]
    has_waveforms = np.array(
        [bool(own or each.matches) for own, each in zip(channels, evidence.events, strict=True)]
    )
    pairs = _pairs(workspace.settings, evidence, evidence.is_due & has_waveforms[:, None])
    wanted: dict[str, list[int]] = defaultdict(list)
    for event in np.unique(pairs).tolist():
        for channel in channels[event]:
            wanted[channel].append(event)
    parts: list[Differences] = []
    with reporter.task("Correlating waveforms", sum(map(len, wanted.values()))) as advance:
        for channel, events in sorted(wanted.items()):
            for slot, grid, cuts in _cuts(workspace, evidence, channel, events, wanted):
                room = grid.count(settings.max_lag_s)
                parts.append(_measured(cuts, pairs, slot, grid, room, settings.min_correlation))
            advance(len(events))
    measured = Differences.joined(parts)
    ranked = measured.where(np.argsort(-measured.weight, kind="stable"))
    both = Differences.joined([ranked, _from_matches(workspace.settings, evidence, pairs)])
    events_count, slots = evidence.is_due.shape
    keys = (both.first * events_count + both.second) * slots + both.slot
    return both.where(np.unique(keys, return_index=True)[1])


def _pairs(settings: VolcanoSettings, evidence: Observations, has_slot: Flags) -> Integers:
    """Return neighbours, and each match with its template's event."""
    rules, start_km = settings.relocation, evidence.geometry.start_km
    near = neighbour_pairs(
        start_km, has_slot, rules.correlation_reach_km, rules.neighbours, _MIN_SHARED
    )
    rows = {each.id: row for row, each in enumerate(evidence.events)}
    own = [(rows[e.id], rows[e.parent_id]) for e in evidence.events if e.parent_id in rows]
    return distinct(np.concatenate([near, np.array(own, np.int64).reshape(-1, 2)]))


def _station_of(evidence: Observations, channel: str) -> int | None:
    return next((at for at, each in enumerate(evidence.stations) if each.takes(channel)), None)


def _cuts(
    workspace: Workspace,
    evidence: Observations,
    channel: str,
    events: list[int],
    every: dict[str, list[int]],
) -> Iterator[tuple[int, SampleGrid, list[_Cut]]]:
    """Cut P from a vertical, and S from a horizontal or from a vertical that stands alone."""
    if (station := _station_of(evidence, channel)) is None:
        return
    rules, p_slot, s_slot = workspace.settings.relocation, 2 * station, 2 * station + 1
    is_alone = not any(each != channel and each[:-1] == channel[:-1] for each in every)
    s_after_p_s = np.median(evidence.arrival_s[events, s_slot] - evidence.arrival_s[events, p_slot])
    after_s = {}
    if channel.endswith("Z"):
        # The S wave is the larger, and in a P window its lag would pass for the P wave's.
        after_s[p_slot] = min(rules.after_p_s, max(float(s_after_p_s) - 0.1, _SHORTEST_P_S))
    if is_alone or not channel.endswith("Z"):
        after_s[s_slot] = rules.after_s_s
    groups: dict[tuple[int, SampleGrid], list[_Cut]] = defaultdict(list)
    for event in events:
        due = {slot: each for slot, each in after_s.items() if evidence.is_due[event, slot]}
        for slot, grid, cut in _cut_event(workspace, evidence, channel, event, due) if due else ():
            groups[slot, grid].append(cut)
    yield from ((*key, cuts) for key, cuts in groups.items())


def _cut_event(
    workspace: Workspace,
    evidence: Observations,
    channel: str,
    event: int,
    after_s: dict[int, float],
) -> Iterator[tuple[int, SampleGrid, _Cut]]:
    rules, origin_ns = workspace.settings.relocation, evidence.geometry.origins[event].time_ns
    arrivals_s, lead_s = evidence.arrival_s[event], rules.before_s + rules.max_lag_s
    first_s = min(arrivals_s[slot] for slot in after_s) - lead_s - EDGE_S
    last_s = max(arrivals_s[slot] + each for slot, each in after_s.items()) + rules.max_lag_s
    span = Span(origin_ns + to_ns(first_s), origin_ns + to_ns(last_s + EDGE_S))
    records = workspace.records(span, [channel])
    for trace in traces_of(records, span):
        if not np.isfinite(trace.samples).all():
            continue
        grid = trace.grid
        # Rounding to the UTC grid moved the trace by more than a lag's error.
        stamp_ns = max(each.start_ns for each in records if each.start_ns < span.end_ns)
        off_grid_ns = stamp_ns - grid.time_ns(grid.nearest_index(stamp_ns))
        filtered = GroundSpectrum(trace.samples, grid.rate_hz, None).velocity(rules.band_hz)
        for slot, each_s in after_s.items():
            first = grid.nearest_index(origin_ns + to_ns(arrivals_s[slot] - lead_s))
            count = grid.count(rules.before_s + each_s) + 2 * grid.count(rules.max_lag_s)
            start_s = (grid.time_ns(first) + off_grid_ns - origin_ns) / SECOND_NS
            yield slot, grid, _Cut(event, start_s, filtered[first - trace.first :][:count].copy())


def _measured(
    cuts: list[_Cut], pairs: Integers, slot: int, grid: SampleGrid, room: int, least: float
) -> Differences:
    events, starts_s = np.array([each.event for each in cuts]), np.array([e.start_s for e in cuts])
    own = pairs[np.isin(pairs, events).all(axis=1)]
    rows = np.searchsorted(events, own)
    lags, correlation = correlation_lags(np.array([each.samples for each in cuts]), rows, room)
    time_s = starts_s[rows[:, 0]] - starts_s[rows[:, 1]] + lags / grid.rate_hz
    slots, flags = np.full(len(own), slot), np.ones(len(own), bool)
    found = Differences(own[:, 0], own[:, 1], slots, time_s, correlation**2, flags)
    return found.where(correlation > least)


def _from_matches(
    settings: VolcanoSettings, evidence: Observations, pairs: Integers
) -> Differences:
    """Two matches of one template differ, on each channel, by their times and their lags."""
    least, longest_s = settings.relocation.min_correlation, MAX_SHIFT / settings.matching.rate_hz
    names = {name for e in evidence.events for own in e.matches.values() for name in own.channels}
    stations = {name: _station_of(evidence, name) for name in names}
    origins, parts = evidence.geometry.origins, []
    for some in np.array_split(pairs, len(pairs) // 5000 + 1):
        rows = []
        for first, second in some.tolist():
            one, other = evidence.events[first].matches, evidence.events[second].matches
            if (template := min(one.keys() & other.keys(), default=None)) is None:
                continue
            apart_ns = one[template].time_ns - other[template].time_ns
            apart_s = (apart_ns - origins[first].time_ns + origins[second].time_ns) / SECOND_NS
            is_s = evidence.begins_with_s[first] or evidence.begins_with_s[second]
            for name, (lag_s, fit) in one[template].channels.items():
                other_lag_s, other_fit = other[template].channels.get(name, (0, 0))
                is_clear = (
                    min(fit, other_fit) > least and max(abs(lag_s), abs(other_lag_s)) < longest_s
                )
                if is_clear and (station := stations[name]) is not None:
                    slot = 2 * station + (is_s or not name.endswith("Z"))
                    weight = _MATCH_WEIGHT * (fit * other_fit) ** 2
                    rows.append((first, second, slot, apart_s + lag_s - other_lag_s, weight))
        table = np.array(rows, np.float64).reshape(-1, 5).T
        firsts, seconds, slots = table[:3].astype(np.int64)
        parts.append(Differences(firsts, seconds, slots, table[3], table[4], table[4] > 0))
    return Differences.joined(parts)
