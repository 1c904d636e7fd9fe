"""A trigger as a detection: its class, and what each station measured."""

from collections.abc import Sequence

import numpy as np

from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind, Trigger
from pillan.model.event import Authority, Detection
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import format_time, to_ns
from pillan.pipeline.classing import Classification, fullest, judge, vertical
from pillan.pipeline.traces import Trace, traces_of
from pillan.pipeline.workspace import Workspace
from pillan.science.description import junk
from pillan.science.description.frequency_index import LEAD_S
from pillan.science.detection.filters import BandPass, settling_s
from pillan.settings.project import VolcanoSettings
from pillan.store.columns import as_stored

NOISE_S = 15.0
"""The noise is the RMS, in the trigger's band, over this long before the event."""


def described_span(settings: VolcanoSettings, time_ns: int) -> Span:
    """Return the data that an event at `time_ns` is described from."""
    before_s = max(NOISE_S + settling_s(settings.trigger.band_hz), settings.classes.window_s)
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
    verdict = judge(traces, trigger.onsets_ns, settings.classes, workspace.responses, needed)
    is_pick = trigger.kind is DetectionKind.LP_PICKER and verdict.event_class != EventClass.NOISE
    by_channel = fullest(traces)
    channels = [
        {
            "channel": channel,
            "onset": format_time(onset_ns),
            "frequency_index": round(own.value, 3) if (own := verdict.indices[channel]) else None,
            "noise_rms_counts": _noise_rms(by_channel.get(channel), settings, time_ns),
        }
        | ({"junk": verdict.junk[channel].value} if channel in verdict.junk else {})
        for channel, onset_ns in trigger.onsets_ns.items()
    ]
    return Detection(
        trigger.kind,
        as_stored(time_ns),
        EventClass.LP if is_pick else verdict.event_class,
        stations=len(channels),
        frequency_index=round(verdict.index.value, 3) if verdict.index else None,
        detail={"channels": channels} | _grounds(verdict),
        provenance_id=workspace.provenance_id,
    )


def _grounds(verdict: Classification) -> dict[str, object]:
    grounds: dict[str, object] = {}
    if verdict.by is Authority.JUNK_RULE:
        grounds["class_by"] = verdict.by.value
    if verdict.index:  # JSON has no infinity
        bounds = (verdict.index.low, verdict.index.high)
        grounds["index_bounds"] = [round(each, 3) if np.isfinite(each) else None for each in bounds]
    return grounds


def _noise_rms(trace: Trace | None, settings: VolcanoSettings, time_ns: int) -> float | None:
    if trace is None:
        return None
    filtered = BandPass(settings.trigger.band_hz, trace.grid.rate_hz)(trace.samples)
    noise = trace._replace(samples=filtered).window(time_ns - to_ns(NOISE_S + LEAD_S), NOISE_S)
    noise = noise[~np.isnan(noise)]
    return float(f"{np.sqrt(np.mean(noise**2)):.4g}") if len(noise) else None
