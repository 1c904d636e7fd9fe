"""A trigger as a detection: its class, and what each station measured."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind, Trigger
from pillan.model.event import Detection
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import format_time, to_ns
from pillan.pipeline.traces import Trace, traces_of
from pillan.pipeline.workspace import Workspace
from pillan.science.description import glitch
from pillan.science.description.frequency_index import (
    LEAD_S,
    FrequencyIndex,
    classify,
    frequency_index,
)
from pillan.science.detection.filters import BandPass, settling_s
from pillan.settings.project import VolcanoSettings
from pillan.store.columns import as_stored

NOISE_S = 15.0
"""The noise is the RMS, in the trigger's band, over this long before the event."""


def described_span(settings: VolcanoSettings, time_ns: int) -> Span:
    """Return the data that an event at `time_ns` is described from."""
    before_s = max(NOISE_S + settling_s(settings.trigger.band_hz), settings.classes.window_s)
    after_s = settings.trigger.window_s + settings.classes.window_s
    return Span(time_ns - to_ns(before_s + LEAD_S + 1), time_ns + to_ns(after_s))


def describe(
    workspace: Workspace, trigger: Trigger, records: Sequence[Segment] | None = None
) -> Detection:
    """Measure it in `records`, or else in the archive."""
    time_ns, settings = trigger.time_ns, workspace.settings
    wanted = {name for channel in trigger.onsets_ns for name in (channel, _vertical(channel))}
    span = described_span(settings, time_ns)
    traces = _fullest(traces_of(records or workspace.records(span, sorted(wanted)), span))
    indices = {
        channel: _index(workspace, traces.get(_vertical(channel)), onset_ns, time_ns)
        for channel, onset_ns in trigger.onsets_ns.items()
    }
    event_class, index = classify(list(filter(None, indices.values())), settings.classes.lp_below)
    if _is_glitch([traces[name] for name in trigger.onsets_ns if name in traces], time_ns):
        event_class = EventClass.NOISE
    elif trigger.kind is DetectionKind.LP_PICKER:
        event_class = EventClass.LP
    channels = [
        {
            "channel": channel,
            "onset": format_time(onset_ns),
            "frequency_index": round(own.value, 3) if (own := indices[channel]) else None,
            "noise_rms_counts": _noise_rms(traces.get(channel), settings, time_ns),
        }
        for channel, onset_ns in trigger.onsets_ns.items()
    ]
    return Detection(
        trigger.kind,
        as_stored(time_ns),
        event_class,
        stations=len(channels),
        frequency_index=None if index is None else round(index, 3),
        detail={"channels": channels},
        provenance_id=workspace.provenance_id,
    )


def _vertical(channel: str) -> str:
    return channel[:-1] + "Z"


def _fullest(traces: list[Trace]) -> dict[str, Trace]:
    """Choose, for a channel that changed its rate within the span, the trace with more data."""
    by_fullness = sorted(traces, key=lambda trace: np.isfinite(trace.samples).mean())
    return {trace.channel: trace for trace in by_fullness}


def _index(
    workspace: Workspace, trace: Trace | None, onset_ns: int, first_onset_ns: int
) -> FrequencyIndex | None:
    if trace is None:
        return None
    settings, responses = workspace.settings.classes, workspace.responses
    return frequency_index(
        trace.window(onset_ns - to_ns(LEAD_S), settings.window_s),
        trace.window(first_onset_ns - to_ns(LEAD_S + settings.window_s), settings.window_s),
        trace.grid.rate_hz,
        settings.lower_band_hz,
        settings.upper_band_hz,
        partial(responses.velocity_gain, trace.channel, onset_ns) if responses else None,
    )


def _is_glitch(traces: list[Trace], time_ns: int) -> bool:
    start_ns, duration_s = time_ns - to_ns(glitch.SPAN_S), 2 * glitch.SPAN_S
    return glitch.is_glitch(
        [glitch.burst_time_s(t.window(start_ns, duration_s), t.grid.rate_hz) for t in traces]
    )


def _noise_rms(trace: Trace | None, settings: VolcanoSettings, time_ns: int) -> float | None:
    if trace is None:
        return None
    filtered = BandPass(settings.trigger.band_hz, trace.grid.rate_hz)(trace.samples)
    noise = trace._replace(samples=filtered).window(time_ns - to_ns(NOISE_S + LEAD_S), NOISE_S)
    noise = noise[~np.isnan(noise)]
    return float(f"{np.sqrt(np.mean(noise**2)):.4g}") if len(noise) else None
