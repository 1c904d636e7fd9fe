"""A class from the traces around an event, whether they come from the archive or a cut file."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from pillan.formats.responses import Responses
from pillan.model.classes import EventClass
from pillan.model.event import Authority
from pillan.model.time import to_ns
from pillan.pipeline.traces import Trace
from pillan.science.description import glitch, junk
from pillan.science.description.frequency_index import (
    LEAD_S,
    FrequencyIndex,
    classify,
    frequency_index,
)
from pillan.settings.detection import ClassSettings

_LEAST_NOISE_S = 2.0


@dataclass(frozen=True, slots=True)
class Classification:
    event_class: EventClass
    by: Authority
    index: FrequencyIndex | None
    """The median over the stations that show no junk."""
    indices: dict[str, FrequencyIndex | None]
    junk: dict[str, junk.Junk]


def judge(
    traces: list[Trace],
    onsets_ns: Mapping[str, int],
    settings: ClassSettings,
    responses: Responses | None,
    min_stations: int,
) -> Classification:
    """Class the event that has these onsets, one channel for each station."""
    by_channel, time_ns = fullest(traces), min(onsets_ns.values())
    indices = {
        channel: _index(by_channel.get(vertical(channel)), onset_ns, time_ns, settings, responses)
        for channel, onset_ns in onsets_ns.items()
    }
    judged = [by_channel[name] for name in onsets_ns if name in by_channel and settings.junk_rules]
    found = {each.channel: kind for each in judged if (kind := _junk(each, onsets_ns))}
    sound = [index for channel, index in indices.items() if index and channel not in found]
    event_class, by = classify(sound, settings.lp_below)[0], Authority.FREQUENCY_INDEX
    if _is_glitch(judged, time_ns):
        event_class, by = EventClass.NOISE, Authority.GLITCH_TEST
    elif junk.is_junk_event(len(found), len(onsets_ns), min_stations):
        event_class, by = EventClass.NOISE, Authority.JUNK_RULE
    median = FrequencyIndex(*np.median(sound, axis=0).tolist()) if sound else None
    return Classification(event_class, by, median, indices, found)


def vertical(channel: str) -> str:
    return channel[:-1] + "Z"


def fullest(traces: list[Trace]) -> dict[str, Trace]:
    """Choose, for a channel that changed its rate within the span, the trace with more data."""
    by_fullness = sorted(traces, key=lambda trace: np.isfinite(trace.samples).mean())
    return {trace.channel: trace for trace in by_fullness}


def _index(
    trace: Trace | None,
    onset_ns: int,
    first_onset_ns: int,
    settings: ClassSettings,
    responses: Responses | None,
) -> FrequencyIndex | None:
    if trace is None:
        return None
    noise = trace.window(first_onset_ns - to_ns(LEAD_S + settings.window_s), settings.window_s)
    # A cut file, or a channel just back from a gap, has less before the onset.
    noise = noise[np.flatnonzero(np.isnan(noise)).max(initial=-1) + 1 :]
    return frequency_index(
        trace.window(onset_ns - to_ns(LEAD_S), settings.window_s),
        noise if len(noise) >= trace.grid.count(_LEAST_NOISE_S) - 1 else None,
        trace.grid.rate_hz,
        settings.lower_band_hz,
        settings.upper_band_hz,
        partial(responses.velocity_gain, trace.channel, onset_ns) if responses else None,
    )


def _junk(trace: Trace, onsets_ns: Mapping[str, int]) -> junk.Junk | None:
    start_ns = onsets_ns[trace.channel] - to_ns(junk.BEFORE_S)
    return junk.junk_in(trace.window(start_ns, junk.BEFORE_S + junk.AFTER_S), trace.grid.rate_hz)


def _is_glitch(traces: list[Trace], time_ns: int) -> bool:
    start_ns, duration_s = time_ns - to_ns(glitch.SPAN_S), 2 * glitch.SPAN_S
    return glitch.is_glitch(
        [glitch.burst_time_s(t.window(start_ns, duration_s), t.grid.rate_hz) for t in traces]
    )
