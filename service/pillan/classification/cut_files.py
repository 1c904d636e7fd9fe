"""The class of an event that has been cut into a file of its own."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pillan.formats.responses import Responses
from pillan.formats.waveforms import read_segments
from pillan.model.channel import is_seismic, station_of
from pillan.model.classes import EventClass
from pillan.model.errors import InputError
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import SECOND_NS, to_ns
from pillan.pipeline.classing import judge, vertical
from pillan.pipeline.traces import traces_of, with_context
from pillan.science.description import junk
from pillan.science.description.frequency_index import LEAD_S, FrequencyIndex, least_rate_hz
from pillan.settings.detection import ClassSettings

MAX_ONSET_S = 86_400

_HORIZONTALS = "NE12RT"


@dataclass(frozen=True, slots=True)
class CutEvent:
    event_class: EventClass
    index: FrequencyIndex | None = None
    stations: int = 0
    reason: str | None = None
    """Why the class is `unknown` or `noise`."""


def class_of_file(
    path: Path,
    onset_s: float,
    settings: ClassSettings,
    responses: Responses | None,
    warn: Callable[[str], None],
) -> CutEvent:
    """Class the event that begins `onset_s` after the file's first sample."""
    if not LEAD_S <= onset_s <= MAX_ONSET_S:
        raise InputError(
            f"The onset should be {LEAD_S:g} to {MAX_ONSET_S:,} seconds after the first sample, "
            f"as the window starts {LEAD_S:g} s before it, and not {onset_s:g}."
        )
    # Two passes, so that a day file given by mistake is never held whole.
    extents = [(each.start_ns, each.end_ns) for each in read_segments(path, warn) if _is_used(each)]
    if not extents:
        return CutEvent(EventClass.UNKNOWN, reason="there is no vertical channel")
    start_ns, end_ns = min(each[0] for each in extents), max(each[1] for each in extents)
    onset_ns, after_s = start_ns + to_ns(onset_s), settings.window_s - LEAD_S
    if end_ns < onset_ns + to_ns(after_s - 0.01):
        length_s = (end_ns - start_ns) / SECOND_NS
        too_short = f"it lasts {length_s:g} s, and the window ends at {onset_s + after_s:g} s"
        return CutEvent(EventClass.UNKNOWN, reason=too_short)
    before_ns = to_ns(LEAD_S + settings.window_s)
    span = Span(onset_ns - before_ns, onset_ns + to_ns(max(after_s, junk.AFTER_S) + 1))
    segments = filter(_is_used, read_segments(path, lambda _: None))
    parts = (each.between(*with_context(span)) for each in segments)
    traces = traces_of([_as_vertical(each) for each in parts if len(each.samples)], span)
    fastest_last = sorted(traces, key=lambda each: (each.grid.rate_hz, each.channel[-2] == "H"))
    chosen = {station_of(each.channel): each.channel for each in fastest_last}
    if not chosen:
        return CutEvent(EventClass.UNKNOWN, reason=_no_window(settings))
    verdict = judge(traces, dict.fromkeys(chosen.values(), onset_ns), settings, responses, 1)
    reason = None
    if verdict.event_class is EventClass.NOISE:
        reason = " and ".join(sorted(set(verdict.junk.values()))) or "glitch"
    elif verdict.event_class is EventClass.UNKNOWN:
        reason = "noise could put it on either side" if verdict.index else _no_window(settings)
    used = [name for name, index in verdict.indices.items() if index and name not in verdict.junk]
    return CutEvent(verdict.event_class, verdict.index, len(used), reason)


def _is_used(segment: Segment) -> bool:
    """Cut files often lack a component code, so all but the horizontals count as vertical."""
    return is_seismic(segment.channel) and segment.channel[-1] not in _HORIZONTALS


def _as_vertical(part: Segment) -> Segment:
    return Segment(vertical(part.channel), part.start_ns, part.rate_hz, part.samples.copy())


def _no_window(settings: ClassSettings) -> str:
    return f"no station has a clean window at {least_rate_hz(settings.upper_band_hz):g} Hz or more"
