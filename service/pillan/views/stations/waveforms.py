"""Minutes of every channel, and hours of one as a helicorder."""

from functools import partial

import numpy as np
from typing_extensions import TypedDict

from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS, MINUTE_NS, SECOND_NS, ceil_to, format_time
from pillan.queries.cache import ResultCache
from pillan.queries.columns import peak_of, thousandths, whole_numbers
from pillan.queries.rounding import rounded
from pillan.science.display import extremes
from pillan.settings.project import Volcano
from pillan.store.archive import Archive
from pillan.views.stations.recordings import Band, channels_in, contents, read_recording

MAX_MINUTES, MAX_CHANNELS, MAX_POINTS, MAX_HOURS = 10, 48, 4000, 24
LINE_COLUMNS = 900

_LINES = ResultCache(400)


class Wiggle(TypedDict):
    channel: str
    offset_s: float
    """Of the first point, from `start`."""
    step_s: float
    peak_counts: float | None
    points: list[int | None]
    """Thousandths of the peak. Past 4,000 samples, the least and greatest of each stretch."""


class Wiggles(TypedDict):
    start: str
    end: str
    band: Band
    traces: list[Wiggle]
    left_out: int
    """Channels beyond the limit."""


class Line(TypedDict):
    start_s: float
    unit_counts: float
    """The median half-height of its columns, which is the noise unless events fill the line."""
    points: list[int | None]
    """In tenths of that unit: each column's least sample and then its greatest. Empty for none."""


class Helicorder(TypedDict):
    channel: str | None
    start: str
    end: str
    band: Band
    line_s: int
    lines: list[Line]


def wiggles(archive: Archive, volcano: Volcano, span: Span, band: Band) -> Wiggles:
    if span.duration_ns > MAX_MINUTES * MINUTE_NS:
        raise InputError(f"Waveforms may span {MAX_MINUTES} minutes: give a shorter span.")
    names, traces = channels_in(archive, volcano, span), list[Wiggle]()
    for name in names[:MAX_CHANNELS]:
        if (found := read_recording(archive, name, span, band)) is None:
            continue
        is_long = len(found.samples) > MAX_POINTS
        points = extremes(found.samples, MAX_POINTS // 2) if is_long else found.samples
        traces.append(
            {
                "channel": name,
                "offset_s": (found.start_ns - span.start_ns) / SECOND_NS,
                "step_s": len(found.samples) / found.rate_hz / len(points),
                "peak_counts": rounded(peak_of(points)),
                "points": thousandths(points),
            }
        )
    return {
        "start": format_time(span.start_ns),
        "end": format_time(span.end_ns),
        "band": band,
        "traces": traces,
        "left_out": len(names[MAX_CHANNELS:]),
    }


def helicorder_span(end_ns: int, hours: int) -> tuple[Span, int]:
    """Return whole lines that reach `end_ns`, and a line's length."""
    line_ns = (5 if hours <= 2 else 15 if hours <= 12 else 30) * MINUTE_NS
    end_ns = ceil_to(end_ns, line_ns)
    return Span(end_ns - hours * HOUR_NS, end_ns), line_ns


def helicorder(
    archive: Archive, channel: str | None, span: Span, line_ns: int, band: Band
) -> Helicorder:
    """A finished line is cached, so a live helicorder costs only its last."""
    lines = []
    for start_ns in range(*span, line_ns):
        line = Span(start_ns, start_ns + line_ns)
        if channel:
            key = contents(archive, channel, line), band
            lines.append(_LINES(key, partial(_line, archive, channel, line, band)))
    return {
        "channel": channel,
        "start": format_time(span.start_ns),
        "end": format_time(span.end_ns),
        "band": band,
        "line_s": line_ns // SECOND_NS,
        "lines": lines,
    }


def _line(archive: Archive, channel: str, span: Span, band: Band) -> Line:
    start_s = span.start_ns / SECOND_NS
    if (found := read_recording(archive, channel, span, band)) is None:
        return {"start_s": start_s, "unit_counts": 0, "points": []}
    points = extremes(found.samples, LINE_COLUMNS)
    unit = rounded(float(np.nanmedian(points[1::2] - points[::2]) / 2)) or peak_of(points) or 1
    return {"start_s": start_s, "unit_counts": unit, "points": whole_numbers(10 * points / unit)}
