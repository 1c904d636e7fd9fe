"""The sources of samples that the replay server can send."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Protocol

from pillan.formats.waveforms import FilePart, Warn, index_parts, read_part
from pillan.model.errors import InputError
from pillan.model.segment import Segment
from pillan.model.spans import Span, hull


class ReplaySource(Protocol):
    """A source of samples. A server asks it from one thread, in successive spans, each once."""

    @property
    def start_ns(self) -> int: ...

    @property
    def end_ns(self) -> int | None:
        """None for a source without end."""

    def channels(self) -> Sequence[str]:
        """Return every channel that `segments` may yield."""

    def segments(self, span: Span) -> Iterable[Segment]:
        """Yield the samples in `span`, so that successive spans give each sample once."""


class FileReplaySource:
    """Waveform files as a source. Only the parts of them under the current span are in memory."""

    def __init__(self, files: Sequence[Path], warn: Warn) -> None:
        self._warn = warn
        self._file_spans: dict[Path, Span] = {}
        self._parts: dict[Path, list[FilePart]] = {}
        self._decoded: dict[FilePart, list[Segment]] = {}
        channels: set[str] = set()
        for path in files:
            whole = FilePart(path)
            for part in index_parts(path, warn):
                for channel, span in part.spans.items():
                    whole.cover(channel, *span)
            if whole.spans:
                self._file_spans[path] = hull(whole.spans.values())
                channels.update(whole.spans)
        if not channels:
            raise InputError("None of the files holds a waveform that can be read.")
        self._channels = sorted(channels)
        self.start_ns, self.end_ns = hull(self._file_spans.values())

    def channels(self) -> Sequence[str]:
        return self._channels

    def segments(self, span: Span) -> Iterator[Segment]:
        """Yield the samples in `span`. Where files overlap, the run that began first is used."""
        covered_to_ns: dict[str, int] = {}
        for segment in sorted(self._load(span), key=lambda segment: segment.start_ns):
            from_ns = covered_to_ns.get(segment.channel, span.start_ns)
            covered_to_ns[segment.channel] = max(from_ns, segment.end_ns)
            inside = segment.between(from_ns, span.end_ns)
            if len(inside.samples):
                yield inside

    def _load(self, span: Span) -> list[Segment]:
        """Decode the parts that reach into `span`, and forget the others."""
        self._parts = {
            path: self._parts[path] if path in self._parts else self._index(path)
            for path, file_span in self._file_spans.items()
            if file_span.overlaps(span)
        }
        self._decoded = {
            part: self._decoded[part] if part in self._decoded else self._decode(part)
            for parts in self._parts.values()
            for part in parts
            if any(map(span.overlaps, part.spans.values()))
        }
        return [segment for segments in self._decoded.values() for segment in segments]

    def _index(self, path: Path) -> list[FilePart]:
        return list(index_parts(path, lambda _warned: None))

    def _decode(self, part: FilePart) -> list[Segment]:
        return list(read_part(part, self._warn))
