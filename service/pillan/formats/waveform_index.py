"""Reading any short span from many waveform files, without loading them all."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from pathlib import Path

import numpy as np

from pillan.formats.waveforms import FilePart, Warn, index_parts, read_part
from pillan.model.segment import Segment
from pillan.model.spans import Span, hull

_CACHED_PARTS = 128


class WaveformIndex:
    """`on_file` is called as each file has been indexed."""

    def __init__(self, files: Iterable[Path], warn: Warn, on_file: Callable[[Path], None]) -> None:
        self._parts: list[FilePart] = []
        for path in files:
            self._parts += [part for part in index_parts(path, warn) if part.spans]
            on_file(path)
        hulls = [hull(part.spans.values()) for part in self._parts]
        self._hulls = np.array(hulls, np.int64).reshape(-1, 2)
        self._read_part = lru_cache(_CACHED_PARTS)(lambda part: list(read_part(part, warn)))

    def channels(self, span: Span) -> list[str]:
        return sorted({channel for part in self._parts_in(span) for channel in part.spans})

    def read(self, channel: str, span: Span) -> list[Segment]:
        """Return the segments that reach into `span`. Those of overlapping files overlap."""
        return [
            each
            for part in self._parts_in(span)
            if channel in part.spans
            for each in self._read_part(part)
            if each.channel == channel and each.span.overlaps(span)
        ]

    def _parts_in(self, span: Span) -> list[FilePart]:
        inside = (self._hulls[:, 0] < span.end_ns) & (self._hulls[:, 1] > span.start_ns)
        return [self._parts[index] for index in np.flatnonzero(inside)]
