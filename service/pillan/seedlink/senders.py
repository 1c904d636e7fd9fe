"""Which of the stations asked for really send. A server's OK says nothing: ringserver takes any."""

import time
from collections.abc import Sequence
from fnmatch import fnmatchcase

from pillan.model.wording import counted, some

SILENT_AFTER_S = 300.0
"""Longer than a packet of any channel that detection uses."""

MAX_NAMED = 20


class Senders:
    def __init__(self) -> None:
        self._heard_s: dict[str, float] = {}

    def __len__(self) -> int:
        return len(self._heard_s)

    def hear(self, station: str) -> None:
        self._heard_s[station] = time.monotonic()

    def summary(self, asked: Sequence[str]) -> str:
        since_s = time.monotonic() - SILENT_AFTER_S
        sending = self._heard_s = {key: s for key, s in self._heard_s.items() if s > since_s}
        silent = [
            each
            for each in asked
            if each not in sending
            and not ("*" in each and any(fnmatchcase(one, each) for one in sending))
        ]
        if not sending:
            return f"connected, and waiting for data from {some(silent, MAX_NAMED)}"
        stations = counted(len(sending) + len(silent), "station")
        if not silent:
            return f"receiving {stations}"
        return f"receiving {len(sending):,} of {stations}; nothing from {some(silent, MAX_NAMED)}"
