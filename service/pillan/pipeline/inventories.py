"""Inventories, each parsed once in a process however many volcanoes and roles name it."""

import threading
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from pillan.formats.file_stamp import file_stamp
from pillan.formats.responses import Responses

_PROBE_S = 0.5
# By version, so that a reader that hangs does not hold up the file that replaces its own.
_READING: dict[tuple[Path, object], threading.Lock] = {}


def responses_in(path: Path) -> Responses:
    """Read an inventory, or wait for the thread that is reading it."""
    stamp = file_stamp(path)
    reading = _READING.setdefault((path, stamp), threading.Lock())
    while not reading.acquire(timeout=_PROBE_S):
        # A slow parse is worth waiting for. If it is the file that hangs, this thread must hang
        # on it too: that is how its worker learns to give up the assignment.
        with suppress(OSError):
            path.open("rb").close()
    try:
        return _parse(path, stamp)
    finally:
        reading.release()


@lru_cache(maxsize=128)
def _parse(path: Path, _stamp: object) -> Responses:
    return Responses(path)
