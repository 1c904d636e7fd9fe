"""An imported event's template, from its picks and raw samples."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Protocol

from pillan.formats.miniseed_files import join_records
from pillan.model.catalogue import Pick
from pillan.model.channel import is_seismic, station_of
from pillan.model.detection import Trigger
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import SECOND_NS, to_ns
from pillan.pipeline.conditioning import Conditioner
from pillan.pipeline.describing import describe
from pillan.pipeline.traces import traces_of
from pillan.pipeline.workspace import Workspace
from pillan.science.detection.filters import settling_s
from pillan.science.detection.picked_templates import (
    NOISE_S,
    PickRules,
    cut_at_picks,
    phase_of,
    pick_times,
)
from pillan.settings.detection import MAX_TEMPLATE_S
from pillan.store.template_sources import PickedEvent
from pillan.store.templates import Draft

NO_WAVEFORMS = "there are no waveforms at its picks"

# A pick outside these is another event's, or has a mistyped time, and would hold up every match.
_EARLIEST_PICK_NS, _LATEST_PICK_NS = -5 * SECOND_NS, 30 * SECOND_NS
_MIN_BEFORE_S = 12.0


class SampleSource(Protocol):
    """The archive, or files."""

    def channels(self, span: Span) -> list[str]: ...

    def read(self, channel: str, span: Span) -> list[Segment]: ...


def samples_around(workspace: Workspace, source: SampleSource, event: PickedEvent) -> list[Segment]:
    """Return enough of the picked channels for a template of any length."""
    picks = _usable(event)
    if not picks:
        return []
    span = _span(workspace, picks)
    offered = [c for c in source.channels(span) if is_seismic(c) and workspace.volcano.takes(c)]
    parts = []
    for channel in pick_times(picks, offered):
        reached_ns = span.start_ns
        for each in sorted(source.read(channel, span), key=attrgetter("start_ns")):
            if len((part := each.between(reached_ns, span.end_ns)).samples):
                parts.append(part)
                reached_ns = part.end_ns
    return list(join_records(parts))


def picked_draft(workspace: Workspace, event: PickedEvent, segments: Sequence[Segment]) -> Draft:
    """Return the event's template at today's band and rate, or the reason why there is none."""
    failed = Draft(NO_WAVEFORMS, event.origin_ns, origin_ns=event.origin_ns)
    if not (picks := _usable(event)):
        latest_s = _LATEST_PICK_NS // SECOND_NS
        return failed._replace(template=f"no pick with weight is within {latest_s} s of its time")
    if not segments:
        return failed
    settings, span = workspace.settings, _span(workspace, picks)
    conditioner = Conditioner(settings.matching)
    block = conditioner.push(traces_of(segments, span), span)
    if not block:
        rate_hz = max(each.rate_hz for each in segments)
        return failed._replace(template=f"its waveforms, at {rate_hz:g} Hz, are too slow to match")
    rules = PickRules(
        settings.matching.length_s,
        settings.matching.min_snr,
        _needed(workspace, [*workspace.channels(span), *block]),
    )
    cut = cut_at_picks(
        block, conditioner.grid, conditioner.output_index(span.start_ns), picks, rules
    )
    if isinstance(cut, str):
        return failed._replace(template=cut)
    onsets_ns = pick_times(picks, [each for each in sorted(block) if phase_of(each) == "P"])
    draft = Draft(cut.template, cut.time_ns, origin_ns=event.origin_ns)
    if not onsets_ns:
        return draft
    described = describe(workspace, Trigger(onsets_ns), segments)
    return draft._replace(automatic_class=described.event_class)


def _needed(workspace: Workspace, channels: list[str]) -> int:
    """Return how many stations a template needs: all of a small network, and enough to match."""
    settings = workspace.settings
    network = len(settings.stations) or len(set(map(station_of, channels)))
    usual = settings.matching.min_picked_stations
    return max(settings.trigger.min_stations, min(usual, network))


def _usable(event: PickedEvent) -> list[Pick]:
    return [
        pick
        for pick in event.picks
        if pick.weight != 0
        and _EARLIEST_PICK_NS <= pick.time_ns - event.origin_ns <= _LATEST_PICK_NS
    ]


def _span(workspace: Workspace, picks: Sequence[Pick]) -> Span:
    times_ns = [pick.time_ns for pick in picks]
    # By three settling times the filter has forgotten where it started.
    before_s = max(_MIN_BEFORE_S, NOISE_S + 3 * settling_s(workspace.settings.matching.band_hz))
    return Span(min(times_ns) - to_ns(before_s), max(times_ns) + to_ns(MAX_TEMPLATE_S + 1))
