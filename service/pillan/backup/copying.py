"""Copying files so that a power cut leaves the whole of each, or none."""

import fcntl
import hashlib
import os
from pathlib import Path
from typing import BinaryIO

from pillan.files.locks import try_lock
from pillan.files.writing import create

_CHUNK_BYTES = 2**20
_PATIENCE_S = 2.0


def copy_file(source: BinaryIO, to: Path, mode: int) -> str:
    """Copy what the file holds now, with its time of change, and return the copy's SHA-256.

    The time stays because the jobs tell by it whether a day of the archive has changed.
    """
    status = _between_appends(source)
    digest, left_bytes = hashlib.sha256(), status.st_size
    with create(to, mode) as copy:
        while chunk := source.read(min(left_bytes, _CHUNK_BYTES)):
            digest.update(chunk)
            copy.write(chunk)
            left_bytes -= len(chunk)
    os.utime(to, ns=(status.st_atime_ns, status.st_mtime_ns))
    sync(to)
    return digest.hexdigest()


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _between_appends(file: BinaryIO) -> os.stat_result:
    """Ingest locks a day file while it appends. A frozen one must not hold up the backup."""
    try_lock(file, _PATIENCE_S, is_shared=True)
    status = os.fstat(file.fileno())
    fcntl.flock(file, fcntl.LOCK_UN)
    return status
