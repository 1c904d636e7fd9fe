"""How much room a file system has, and whether it takes a write."""

import os
import tempfile
from pathlib import Path
from typing import NamedTuple

TRIAL_BYTES = 256 * 1024
"""A disk with less room is full. Small writes may still fit in blocks that files already have."""

# A week of a channel at 100 Hz, which takes a file a day.
_WEEK_BYTES, _WEEK_FILES = 7 * 20_000_000, 7
_LEAST_BYTES, _LEAST_FILES = 5_000_000_000, 10_000
_LEAST_SHARE, _MOST_SHARE = 0.01, 0.1


class Room(NamedTuple):
    """A file system that sets no limit on files gives 0 for both of their figures."""

    free_bytes: int
    size_bytes: int
    free_files: int
    most_files: int
    is_read_only: bool = False

    @property
    def is_full(self) -> bool:
        has_no_bytes = self.size_bytes > 0 and self.free_bytes < TRIAL_BYTES
        return has_no_bytes or (self.most_files > 0 and self.free_files == 0)

    def wanted_bytes(self, channels: int) -> int:
        """Return the free space below which people should be warned."""
        return _reserve(self.size_bytes, max(_LEAST_BYTES, channels * _WEEK_BYTES))

    def wanted_files(self, channels: int) -> int:
        return _reserve(self.most_files, max(_LEAST_FILES, channels * _WEEK_FILES))


def room_at(path: Path) -> Room:
    """Return the room where `path` lies, or will lie."""
    found = os.statvfs(_nearest(path))
    return Room(
        found.f_bavail * found.f_frsize,
        found.f_blocks * found.f_frsize,
        found.f_favail,
        found.f_files,
        bool(found.f_flag & os.ST_RDONLY),
    )


def try_writing(folder: Path) -> None:
    """Raise `OSError` unless a file can be written there. Nothing is left behind."""
    with tempfile.TemporaryFile(dir=_nearest(folder)) as file:
        file.write(bytes(TRIAL_BYTES))


def _nearest(path: Path) -> Path:
    return next(each for each in (path, *path.parents) if each.exists())


def _reserve(size: int, needed: int) -> int:
    """Other programs fill a huge disk faster than pillan does, and a small one never has much."""
    return round(min(max(needed, _LEAST_SHARE * size), _MOST_SHARE * size))
