"""A waveform file's samples as the archive's records. This only reads, so a worker can do it."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from pillan.formats.waveforms import Warn, read_segments
from pillan.model.errors import PillanError
from pillan.model.spans import Span
from pillan.settings.project import Volcano
from pillan.store.archive import Archive
from pillan.store.archive.packed import Packed


class Run(NamedTuple):
    """One of a file's segments."""

    channel: str
    span: Span
    wanted: Span | None
    """Its part in the window, if there is one and a volcano takes the channel."""
    packed: Sequence[Packed] = ()
    differs: bool = False
    """Whether the archive has other samples at the same times."""


class FileIdentity(NamedTuple):
    """What two machines agree on if they see the same file."""

    size: int
    modified_ns: int


class PackRequest(NamedTuple):
    """A file that a worker is to pack."""

    path: Path
    stamp: FileIdentity
    volcanoes: Sequence[Volcano]
    archive_root: Path
    window: Span


def stamp_of(path: Path) -> FileIdentity:
    status = path.stat()
    return FileIdentity(status.st_size, status.st_mtime_ns)


def pack_file(order: PackRequest) -> list[Run] | None:
    """Return None if this machine lacks the file, or finds damage. The sender then reads it."""
    path, stamp, volcanoes, archive_root, window = order
    warnings: list[str] = []
    try:
        if stamp_of(path) != stamp:
            return None
        runs = list(runs_in(path, volcanoes, Archive(archive_root), window, warnings.append))
    except (OSError, PillanError):
        return None
    return None if warnings else runs


def runs_in(
    path: Path, volcanoes: Sequence[Volcano], archive: Archive, window: Span, warn: Warn
) -> Iterator[Run]:
    for segment in read_segments(path, warn):
        channel, part = segment.channel, segment.between(*window)
        if len(part.samples) and any(each.takes(channel) for each in volcanoes):
            yield Run(
                channel, segment.span, part.span, archive.pack(part), archive.contradicts(part)
            )
        else:
            yield Run(channel, segment.span, None)
