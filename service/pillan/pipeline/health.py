"""The health stage: which channels are dead or noisy, and when each is out of detection.

Both depend on the archive alone, and never on what was processed before. So they are the
same for files and for a feed, wherever a worker starts. Only a clock's offset comes from a job.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

from pillan.model.channel import station_of
from pillan.model.health import DISABLING, Fault
from pillan.model.spans import Span, clip, merge
from pillan.model.time import HOUR_NS, MINUTE_NS, floor_to
from pillan.pipeline.clock_outages import clock_outages
from pillan.pipeline.measuring import Minute
from pillan.pipeline.traces import Outages, Trace
from pillan.pipeline.workspace import Workspace
from pillan.science.amplitude.rsam import Levels, measure_levels
from pillan.science.health import noise
from pillan.science.health.noise import LEAVING_NS, Floor, LevelRatios
from pillan.science.health.samples import condition_of
from pillan.settings.monitoring import names
from pillan.settings.project import VolcanoSettings
from pillan.store.health import Faults, Mute, muted_spans

MEMORY_NS = LEAVING_NS + MINUTE_NS
"""Whether a channel is out depends on the minutes that began this long before."""

# The usual level comes from one minute of each earlier hour: the second, whose context does not
# reach into another day's file.
_PROBED_HOURS, _PROBE_NS = 47, MINUTE_NS


class HealthStage:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._faulty: dict[str, list[Span]] = {}
        self._probes: dict[str, dict[int, Floor | None]] = defaultdict(dict)
        self._mutes: list[Mute] | None = None
        self._stored: Faults = {}

    def push(self, minutes: Sequence[Minute], channels: Iterable[str], span: Span) -> Outages:
        """Complete the faults of the minutes that end in `span`, and return its outages."""
        workspace = self._workspace
        for _, together in groupby(minutes, lambda each: each.start_ns):
            self._judge(list(together))
        for each in (each for each in minutes if each.fault in DISABLING):
            minute = Span(each.start_ns, each.start_ns + MINUTE_NS)
            self._faulty.setdefault(each.channel, []).append(minute)
        recent = Span(span.start_ns - MEMORY_NS, span.end_ns)
        kept = ((key, clip(merge(spans), recent)) for key, spans in self._faulty.items())
        self._faulty = {key: spans for key, spans in kept if spans}
        # A mute begins on a whole minute that the cursor has not reached.
        if self._mutes is None or span.start_ns % MINUTE_NS == 0:
            self._mutes, self._stored = workspace.mutes(), workspace.faults(recent)
        return _outages(workspace, channels, self._faulty, self._mutes, self._stored, span)

    def _judge(self, minutes: list[Minute]) -> None:
        ratio = self._workspace.settings.health.noise_ratio
        for minute in minutes:
            is_white = minute.levels.whiteness >= noise.WHITE_FROM
            if not is_white or minute.fault in (Fault.FLAT, Fault.DEAD):
                continue
            shift = self._shift(minute)
            if fault := shift and shift.suggests(ratio):
                others: dict[str, list[LevelRatios]] = defaultdict(list)
                for each in minutes:
                    if theirs := self._shift(each):
                        others[station_of(each.channel)].append(theirs)
                del others[station_of(minute.channel)]
                if not noise.is_confirmed(fault, others):
                    minute.fault = fault

    def _shift(self, minute: Minute) -> LevelRatios | None:
        if minute.condition.is_stuck or not (now := _floor(minute.levels)):
            return None
        last_ns = floor_to(minute.start_ns - _PROBE_NS - MINUTE_NS, HOUR_NS) + _PROBE_NS
        known = self._probes[minute.channel]
        if last_ns not in known:
            times_ns = range(last_ns, last_ns - _PROBED_HOURS * HOUR_NS, -HOUR_NS)
            known = self._probes[minute.channel] = {
                # Data that was missing may have come since.
                each: known.get(each) or self._probe(minute.channel, each)
                for each in times_ns
            }
        return noise.level_ratios(now, [each for each in known.values() if each])

    def _probe(self, channel: str, start_ns: int) -> Floor | None:
        band_hz = self._workspace.settings.tremor.band_hz
        minute = Span(start_ns, start_ns + MINUTE_NS)
        for _, grid, _, samples in self._workspace.traces(minute, [channel]):
            floor = _floor(measure_levels([samples], grid.rate_hz, band_hz)[0])
            if floor and not condition_of(samples, grid.rate_hz).is_stuck:
                return floor
        return None


def stored_outages(workspace: Workspace, channels: Iterable[str], span: Span) -> Outages:
    """Return the outages that the worker found in `span`."""
    faulty: dict[str, list[Span]] = defaultdict(list)
    recent = Span(span.start_ns - MEMORY_NS, span.end_ns)
    for (channel, fault), spans in (stored := workspace.faults(recent)).items():
        faulty[channel] += spans if fault in DISABLING else []
    return _outages(workspace, channels, faulty, workspace.mutes(), stored, span)


def usable_traces(workspace: Workspace, span: Span, channels: Sequence[str]) -> list[Trace]:
    """Return archived traces as detection sees them."""
    outages = stored_outages(workspace, channels, span)
    return [each.without(outages) for each in workspace.traces(span, channels)]


def _outages(
    workspace: Workspace,
    channels: Iterable[str],
    faulty: Mapping[str, list[Span]],
    known: Sequence[Mute],
    stored: Faults,
    span: Span,
) -> Outages:
    settings = workspace.settings
    bad_clocks = {
        channel: spans for (channel, fault), spans in stored.items() if fault is Fault.CLOCK
    }
    if not (bad_clocks and settings.health.leave_detection):
        return _own_outages(settings, channels, faulty, known, span)
    archived = workspace.archived(Span(span.start_ns - MEMORY_NS, span.end_ns))
    found = _own_outages(settings, {*channels, *archived}, faulty, known, span)
    for channel, spans in clock_outages(
        bad_clocks, archived, found, settings.trigger.min_stations
    ).items():
        if inside := clip(merge([*spans, *found.get(channel, ())]), span):
            found[channel] = inside
    return found


def _own_outages(
    settings: VolcanoSettings,
    channels: Iterable[str],
    faulty: Mapping[str, list[Span]],
    known: Sequence[Mute],
    span: Span,
) -> dict[str, list[Span]]:
    found = {}
    for channel in channels:
        spans = muted_spans(known, channel) if known else []
        if channel in faulty and settings.health.leave_detection:
            spans += noise.outages(faulty[channel])
        if settings.tremor.arrestor and names(settings.tremor.arrestor, channel):
            spans = [span]
        if spans and (inside := clip(merge(spans), span)):
            found[channel] = inside
    return found


def _floor(levels: Levels) -> Floor | None:
    is_known = levels.sustained > 0 and levels.hiss > 0
    return Floor(levels.sustained, levels.hiss, levels.whiteness) if is_known else None
