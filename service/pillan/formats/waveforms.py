"""Finds waveform files and reads them as segments."""

import os
import stat
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np

from pillan.formats.miniseed import MAX_RECORD_BYTES, header_of, segment_of
from pillan.formats.miniseed_files import MAX_SEGMENT_SAMPLES, join_records, walk_records
from pillan.formats.obspy_files import MAX_WHOLE_FILE_BYTES, obspy_format, read_with_obspy
from pillan.model.errors import InputError
from pillan.model.segment import Segment
from pillan.model.spans import Span

Warn = Callable[[str], None]

_SNIFF_BYTES = 2**20  # how far a first record may lie behind damage or a SEED volume's header
_PART_BYTES = 2**17
_MAX_WARNINGS_PER_FILE = 5
_PACKED = (b"\x1f\x8b", b"BZh", b"PK\x03\x04", b"\xfd7zXZ")


@dataclass(frozen=True, slots=True)
class WaveformFiles:
    files: list[Path]
    skipped: list[tuple[Path, str]]
    """What else the folders hold, each with a short reason."""

    def usable(self, warn: Warn) -> list[Path]:
        """Return the files, and name those that were skipped."""
        for path, reason in self.skipped:
            warn(f"Skipped {path}: {reason}.")
        return self.files


@dataclass(slots=True, eq=False)
class FilePart:
    """A stretch of a file that can be read by itself, and the time it covers per channel."""

    path: Path
    start_byte: int = 0
    stop_byte: int | None = None
    spans: dict[str, Span] = field(default_factory=dict)

    def cover(self, channel: str, start_ns: int, end_ns: int) -> None:
        known = self.spans.get(channel, (start_ns, end_ns))
        self.spans[channel] = Span(min(known[0], start_ns), max(known[1], end_ns))


def find_waveform_files(paths: Sequence[Path]) -> WaveformFiles:
    """Sort files, folders and SDS trees into waveform files and the rest, without decoding.

    Raises InputError for a path that is missing or unreadable, for a file named directly that
    holds no waveform, and when there is no waveform at all.
    """
    files: dict[Path, Path] = {}  # by real path, so that a file reached twice counts once
    skipped: dict[Path, str] = {}
    for named in paths:
        with _reading(named):
            is_folder = stat.S_ISDIR(named.stat().st_mode)
        for path in _files_under(named, set()) if is_folder else [named]:
            with _reading(path):
                reason = _why_no_waveform(path)
            if reason is None:
                files.setdefault(path.resolve(), path)
            elif is_folder:
                skipped[path] = reason
            else:
                raise InputError(f"{path} holds no waveform: {reason}.")
    if not files:
        raise InputError(f"There is no waveform file in {', '.join(map(str, paths)) or 'no path'}.")
    return WaveformFiles(sorted(files.values()), sorted(skipped.items()))


def read_segments(path: Path, warn: Warn) -> Iterator[Segment]:
    """Yield a file's samples, each channel's in the file's order, and report damage to `warn`.

    Memory is bounded for miniSEED; a file in another format is loaded whole.
    """
    with _reading(path):
        name = None if _is_miniseed(path) else _other_format(path)
    if name is None:
        return finite_parts(join_records(_decoded_records(FilePart(path), warn)))
    return finite_parts(read_with_obspy(path, name, warn))


def index_parts(path: Path, warn: Warn) -> Iterator[FilePart]:
    """Divide a file into parts for `read_part`. Damage to miniSEED is reported on reading."""
    part = FilePart(path)
    with _reading(path), path.open("rb") as file:
        if _is_miniseed(path):
            for offset, header in walk_records(file, header_of):
                if part.spans and offset - part.start_byte >= _PART_BYTES:
                    part.stop_byte = offset
                    yield part
                    part = FilePart(path, offset)
                if header is not None:
                    part.cover(header.channel, header.start_ns, header.end_ns)
        else:
            for segment in read_segments(path, warn):
                part.cover(segment.channel, segment.start_ns, segment.end_ns)
    yield part


def read_part(part: FilePart, warn: Warn) -> Iterator[Segment]:
    """Yield the samples of one part, as `read_segments` does for a file."""
    if part.start_byte == 0 and part.stop_byte is None:
        return read_segments(part.path, warn)
    return finite_parts(join_records(_decoded_records(part, warn)))


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path} does not exist.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {(error.strerror or 'error').lower()}.") from None


def _files_under(folder: Path, visited: set[Path]) -> Iterator[Path]:
    # Archives link in other disks, so links are followed, but each folder only once.
    if folder.resolve() in visited:
        return
    visited.add(folder.resolve())
    with _reading(folder), os.scandir(folder) as entries:
        listed = sorted((entry.name, entry.is_dir()) for entry in entries)
    for name, is_folder in listed:
        if not name.startswith(".") and name != "lost+found":
            yield from _files_under(folder / name, visited) if is_folder else [folder / name]


def _why_no_waveform(path: Path) -> str | None:
    if not path.is_file():
        return "it is not a regular file" if path.exists() else "it is a broken link"
    with path.open("rb") as file:
        head = file.read(40)
        if not head:
            return "it is empty"
        if head.startswith(_PACKED):
            return "it is compressed, and only unpacked files are read"
        if not _has_record(file):
            if (
                head.startswith(b"MS\x03")
                and int.from_bytes(head[36:], "little") > MAX_RECORD_BYTES
            ):
                return f"its record is longer than the limit of {MAX_RECORD_BYTES // 2**20} MiB"
            if path.stat().st_size > MAX_WHOLE_FILE_BYTES:
                limit_mb = MAX_WHOLE_FILE_BYTES // 10**6
                return f"it is not miniSEED, and other formats have a limit of {limit_mb} MB"
            return None if obspy_format(path) else "it is in no known waveform format"
        file.seek(0)
        faults: list[str] = []
        reason = None
        for _, header in walk_records(file, header_of, lambda _, fault: faults.append(fault)):
            if header:
                return None
            reason = "it has only log or empty records"
        return reason or faults[0]


def _has_record(file: BinaryIO) -> bool:
    file.seek(0)
    return any(walk_records(file, lambda _: None, stop_byte=_SNIFF_BYTES))


def _is_miniseed(path: Path) -> bool:
    with path.open("rb") as file:
        return _has_record(file)


def _other_format(path: Path) -> str:
    name = obspy_format(path)
    if name is None:
        raise InputError(f"{path} holds no waveform: {_why_no_waveform(path)}.")
    return name


def _decoded_records(part: FilePart, warn: Warn) -> Iterator[Segment]:
    damaged = 0

    def on_damage(offset: int, reason: str) -> None:
        nonlocal damaged
        damaged += 1
        if damaged <= _MAX_WARNINGS_PER_FILE:
            warn(f"{part.path}: skipped data at byte {offset}: {reason}.")

    with _reading(part.path), part.path.open("rb") as file:
        file.seek(part.start_byte)
        for _, segment in walk_records(file, segment_of, on_damage, part.stop_byte):
            if segment is not None:
                yield segment
    if damaged > _MAX_WARNINGS_PER_FILE:
        warn(f"{part.path}: skipped damaged data in {damaged} places in all.")


def finite_parts(segments: Iterable[Segment]) -> Iterator[Segment]:
    """Cut segments at samples that are not finite, and to the longest allowed."""
    for segment in segments:
        edges = [0, len(segment.samples)]
        if segment.samples.dtype.kind == "f":
            good = np.isfinite(segment.samples)
            edges = np.flatnonzero(np.diff(good, prepend=False, append=False)).tolist()
        for start, stop in zip(edges[::2], edges[1::2], strict=True):
            for first in range(start, stop, MAX_SEGMENT_SAMPLES):
                yield segment.part(first, min(first + MAX_SEGMENT_SAMPLES, stop))
