"""A cache of day files: a few with their indexes, and many with their spans alone."""

import time
from collections import OrderedDict
from pathlib import Path

from cachetools import LRUCache

from pillan.formats.file_stamp import file_stamp
from pillan.store.archive.day_file import DayFile
from pillan.store.archive.layout import day_path

_INDEXED_DAYS_PER_CHANNEL = 3
# A day's index is most of a megabyte, and of past days the live jobs mostly ask only for the spans.
_DROP_PERIOD_S = 300.0
# Each job of a long run asks for every day's spans, which would read the whole archive again.
# A file with few gaps takes one to four kilobytes.
_CACHED_FILES, _FEW_SPANS = 20_000, 24


class OpenDays:
    """Not thread-safe: the caller locks."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._recent: OrderedDict[tuple[str, int], DayFile] = OrderedDict()
        self._cache = LRUCache[tuple[str, int], tuple[DayFile, object]](_CACHED_FILES)
        self._dropped_s = time.monotonic()

    def file(self, channel: str, day_ns: int, channel_count: int) -> DayFile:
        if time.monotonic() - self._dropped_s >= _DROP_PERIOD_S:
            self._dropped_s = time.monotonic()
            for file in self._recent.values():
                file.drop_index_if_idle()
        key = (channel, day_ns)
        if key not in self._recent:
            self._recent[key] = self._from_cache(key)
        self._recent.move_to_end(key)
        while len(self._recent) > _INDEXED_DAYS_PER_CHANNEL * (channel_count + 1):
            self._to_cache(*self._recent.popitem(last=False))
        return self._recent[key]

    def _from_cache(self, key: tuple[str, int]) -> DayFile:
        """A file that changed meanwhile may be another, even under the same inode."""
        path = day_path(self._root, *key)
        file, stamp = self._cache.pop(key, (None, None))
        return file if file and stamp == file_stamp(path) else DayFile(path)

    def _to_cache(self, key: tuple[str, int], file: DayFile) -> None:
        if 0 < file.drop_index() <= _FEW_SPANS:
            self._cache[key] = file, file_stamp(day_path(self._root, *key))
