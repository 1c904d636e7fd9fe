"""A trigger as a detection: its class, and what each station measured."""

from collections.abc import Sequence
from statistics import median

import numpy as np

from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind, Trigger
from pillan.model.event import Authority, Detection
from pillan.model.measures import EVENT_MEASURES, MEASURES
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import format_time, to_ns
from pillan.pipeline import measures
from pillan.pipeline.classing import Classification, fullest, judge, vertical
from pillan.pipeline.traces import traces_of
from pillan.pipeline.workspace import Workspace
from pillan.science.description import junk
from pillan.science.description.frequency_index import LEAD_S
from pillan.science.detection.filters import settling_s
from pillan.settings.project import VolcanoSettings
from pillan.store.columns import as_stored


def described_span(settings: VolcanoSettings, time_ns: int) -> Span:
    """Return the data that an event at `time_ns` is described from."""
    before_s = max(
        measures.NOISE_S + settling_s(settings.trigger.band_hz), settings.classes.window_s
    )
    after_s = settings.trigger.window_s + max(settings.classes.window_s, junk.AFTER_S)
    return Span(time_ns - to_ns(before_s + LEAD_S + 1), time_ns + to_ns(after_s))


def describe(
    workspace: Workspace, trigger: Trigger, records: Sequence[Segment] | None = None
) -> Detection:
    """Measure it in `records`, or else in the archive."""
    time_ns, settings = trigger.time_ns, workspace.settings
    wanted = {name for channel in trigger.onsets_ns for name in (channel, vertical(channel))}
    span = described_span(settings, time_ns)
    traces = traces_of(records or workspace.records(span, sorted(wanted)), span)
    needed = min(settings.trigger.min_stations, len(trigger.onsets_ns))
    classed = judge(traces, trigger.onsets_ns, settings.classes, workspace.responses, needed)
    is_pick = trigger.kind is DetectionKind.LP_PICKER and classed.event_class != EventClass.NOISE
    by_channel, channels = fullest(traces), []
    of_sound_stations: dict[str, list[float]] = {name: [] for name in EVENT_MEASURES}
    for channel, onset_ns in trigger.onsets_ns.items():
        trace, index = by_channel.get(channel), classed.indices[channel]
        record = measures.StationRecord(
            trace, onset_ns, time_ns, index, settings, workspace.responses
        )
        row: dict[str, object] = {"channel": channel, "onset": format_time(onset_ns)}
        for measure in MEASURES:
            value = getattr(measures, measure.name)(record)
            row[measure.name] = measure.rounded(value)
            if measure.is_of_event and value is not None and channel not in classed.junk:
                of_sound_stations[measure.name].append(value)
        channels.append(
            row | ({"junk": classed.junk[channel].value} if channel in classed.junk else {})
        )
    return Detection(
        trigger.kind,
        as_stored(time_ns),
        EventClass.LP if is_pick else classed.event_class,
        stations=len(channels),
        measures={
            each.name: each.rounded(median(values))
            for each in MEASURES
            if (values := of_sound_stations.get(each.name))
        },
        detail={"channels": channels} | _grounds(classed),
        provenance_id=workspace.provenance_id,
    )


def _grounds(classed: Classification) -> dict[str, object]:
    grounds: dict[str, object] = {}
    if classed.by is Authority.JUNK_RULE:
        grounds["class_by"] = classed.by.value
    if classed.index:  # JSON has no infinity
        bounds = (classed.index.low, classed.index.high)
        grounds["index_bounds"] = [round(each, 3) if np.isfinite(each) else None for each in bounds]
    return grounds
