"""Giving freed memory back to the system."""

import ctypes
import threading

_PERIOD_S = 2.0


def keep_trimmed(stop: threading.Event) -> None:
    """glibc keeps what each thread once needed, so a daily job would raise the size for good."""
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None)
    while trim and not stop.wait(_PERIOD_S):
        trim(0)
