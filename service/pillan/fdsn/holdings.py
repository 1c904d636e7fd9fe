"""What the archive holds of each channel, with the events' waveforms of retired days."""

import threading
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from pillan.formats.miniseed import header_of
from pillan.formats.miniseed_files import walk_records
from pillan.model.spans import Span, clip, hull, merge
from pillan.model.time import DAY_NS, SECOND_NS
from pillan.store.archive import Archive
from pillan.store.archive.layout import EVENTS_FOLDER, TreeWatcher, day_path

_MIDNIGHT_MARGIN_NS = SECOND_NS
_FIRST_RECORD_WITHIN_BYTES = 2**16


class Holdings:
    """One object serves every request. It opens a day file only to say what is inside."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self._trees = archive, Archive(archive.root / EVENTS_FOLDER)
        self._watchers = [TreeWatcher(each.root) for each in self._trees]
        self._days: dict[str, set[int]] = defaultdict(set)
        self._sorted: dict[str, list[int]] = {}
        self._lock = threading.Lock()

    def channels(self) -> list[str]:
        """Look for new files, and return every channel that has had one."""
        with self._lock:
            changed = set()
            for channel, day_ns in (each for tree in self._watchers for each in tree.news()):
                self._days[channel].add(day_ns)
                changed.add(channel)
            self._sorted |= {channel: sorted(self._days[channel]) for channel in changed}
            return sorted(self._sorted)

    def days(self, channel: str, window: Span) -> list[Span]:
        """Return the part of `window` that each day file may cover, in order."""
        reaches = (
            Span(day_ns - _MIDNIGHT_MARGIN_NS, day_ns + DAY_NS + _MIDNIGHT_MARGIN_NS)
            for day_ns in self._sorted.get(channel, ())
            if window.start_ns - 2 * DAY_NS < day_ns < window.end_ns + DAY_NS
        )
        return clip(reaches, window)

    def first_day_ns(self, channel: str) -> int:
        return self._sorted[channel][0]

    def spans(self, channel: str, window: Span) -> list[Span]:
        """Return the parts of `window` that have samples."""
        days = self.days(channel, window)
        return merge(s for day in days for tree in self._trees for s in tree.spans(channel, day))

    def extent(self, channel: str, window: Span) -> Span | None:
        """Return the time from the first sample in `window` to the end of the last."""
        days = self.days(channel, window)
        first, last = (
            next(filter(None, (self.spans(channel, day) for day in order)), [])
            for order in (days, days[::-1])
        )
        return hull(first + last) if first and last else None

    def estimated_bytes(self, channel: str, window: Span) -> float:
        """Take each file's bytes as spread evenly over its day."""
        total = 0.0
        for day in self.days(channel, window):
            middle_ns = sum(day) // 2
            for path in self._paths(channel, middle_ns - middle_ns % DAY_NS):
                with suppress(OSError):
                    total += path.stat().st_size * day.duration_ns / DAY_NS
        return total

    def rate_hz(self, channel: str) -> float | None:
        """Return that of the first record of its latest day."""
        for path in self._paths(channel, self._sorted[channel][-1]):
            with suppress(OSError), path.open("rb") as file:
                headers = walk_records(file, header_of, stop_byte=_FIRST_RECORD_WITHIN_BYTES)
                if header := next((each for _, each in headers if each), None):
                    return header.rate_hz
        return None

    def _paths(self, channel: str, day_ns: int) -> list[Path]:
        return [day_path(each.root, channel, day_ns) for each in self._trees]
