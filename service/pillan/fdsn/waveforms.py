"""Archived samples as miniSEED, cut to the sample, an hour of one channel at a time."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pillan.fdsn.holdings import Holdings
from pillan.fdsn.streams import Streams
from pillan.formats.miniseed import encode
from pillan.model.errors import TooLargeError
from pillan.model.segment import Segment
from pillan.model.spans import Span, merge
from pillan.model.time import HOUR_NS, SECOND_NS
from pillan.settings.project import Volcano

MAX_BYTES = 2**30
MAX_PIECES = 20_000
"""Of one channel, one window and one day each."""

# Requests give times to the microsecond, and a sample's own time may have been rounded.
_SLACK_NS = 500


class Continuity(NamedTuple):
    """Which of a window's unbroken stretches are wanted."""

    min_length_ns: int = 0
    longest_only: bool = False


def plan_windows(
    volcanoes: Sequence[Volcano], holdings: Holdings, streams: Sequence[Streams]
) -> dict[str, list[Span]]:
    """Return the windows by channel, with those that overlap joined, or raise TooLargeError."""
    channels = [c for c in holdings.channels() if any(v.takes(c) for v in volcanoes)]
    by_codes: dict[object, list[Streams]] = defaultdict(list)
    for line in streams:
        by_codes[line.codes].append(line)
    windows: dict[str, list[Span]] = defaultdict(list)
    pieces = 0
    for lines in by_codes.values():
        spans = merge(Span(e.span.start_ns - _SLACK_NS, e.span.end_ns + _SLACK_NS) for e in lines)
        for channel in filter(lines[0].takes, channels):
            windows[channel] += spans
            pieces += sum(max(1, len(holdings.days(channel, each))) for each in spans)
            if pieces > MAX_PIECES:
                raise TooLargeError(
                    f"That is over {MAX_PIECES:,} windows, with each channel and day counted "
                    "apart: ask for fewer at a time."
                )
    planned = {channel: merge(spans) for channel, spans in sorted(windows.items())}
    size = sum(holdings.estimated_bytes(c, each) for c, spans in planned.items() for each in spans)
    if size > MAX_BYTES:
        raise TooLargeError(
            f"That is about {size / 2**20:,.0f} MiB, and the limit is {MAX_BYTES / 2**20:,.0f} "
            "MiB: ask for fewer channels or a shorter time."
        )
    return planned


def miniseed(
    holdings: Holdings, windows: dict[str, list[Span]], wanted: Continuity
) -> Iterator[bytes]:
    """Yield records, by channel and then by time."""
    for channel, spans in windows.items():
        for span in _stretches(holdings, channel, spans, wanted):
            for segment in _samples(holdings, channel, span):
                yield b"".join(encode(segment))


def _stretches(
    holdings: Holdings, channel: str, windows: list[Span], wanted: Continuity
) -> list[Span]:
    if wanted == Continuity():
        return merge(day for window in windows for day in holdings.days(channel, window))
    held = [each for window in windows for each in holdings.spans(channel, window)]
    held = [each for each in held if each.duration_ns >= wanted.min_length_ns]
    if wanted.longest_only:
        held = sorted(held, key=lambda each: -each.duration_ns)[:1]
    return held


def _samples(holdings: Holdings, channel: str, span: Span) -> Iterator[Segment]:
    """Yield each sample once, though records overlap or reach into two hours."""
    from_ns = span.start_ns
    for start_ns in range(span.start_ns, span.end_ns, HOUR_NS):
        hour = Span(start_ns, min(start_ns + HOUR_NS, span.end_ns))
        records = holdings.archive.read(channel, hour)
        for record in sorted(records, key=lambda each: each.start_ns):
            first, stop = _index_from(record, from_ns), _index_from(record, hour.end_ns)
            if first < stop and record.channel == channel:
                yield record.part(first, stop)
                from_ns = record.time_ns(stop) - round(SECOND_NS / record.rate_hz / 2)


def _index_from(segment: Segment, time_ns: int) -> int:
    """Return the index of the first sample at or after `time_ns`, from 0 to the length."""
    index = math.ceil((time_ns - segment.start_ns) * segment.rate_hz / SECOND_NS)
    return min(max(index, 0), len(segment.samples))
