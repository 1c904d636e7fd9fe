"""Locks on open files, which the system frees when the file is closed or its process ends."""

import fcntl
import time
from contextlib import suppress
from typing import IO, Any

_PAUSE_S = 0.005


def try_lock(file: IO[Any] | int, patience_s: float = 0, *, is_shared: bool = False) -> bool:
    """Return False if another holds the lock for longer than `patience_s`."""
    for attempt in range(1 + round(patience_s / _PAUSE_S)):
        if attempt:
            time.sleep(_PAUSE_S)
        with suppress(BlockingIOError):
            fcntl.flock(file, (fcntl.LOCK_SH if is_shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
            return True
    return False
