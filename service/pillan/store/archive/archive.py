"""Writing each sample once, and reading any span back."""

import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

import numpy as np

from pillan.files.writing import explained
from pillan.formats.miniseed import RECORD_BYTES, encode
from pillan.model.segment import Segment
from pillan.model.spans import Span, clip, merge
from pillan.model.time import DAY_NS, SECOND_NS, floor_to
from pillan.store.archive.day_file import DayFile, RecordsFor
from pillan.store.archive.layout import (
    EVENTS_FOLDER,
    MISDATED_FOLDER,
    MISDATED_TREES,
    TreeWatcher,
    day_path,
    overflow_path,
)
from pillan.store.archive.open_days import OpenDays
from pillan.store.archive.packed import Packed, new_records
from pillan.store.disks import room_at, try_writing

# A file's first or last sample may lie just across midnight.
_MIDNIGHT_MARGIN_NS = SECOND_NS
_JOIN_NS = SECOND_NS // 250
# A feed that cannot be archived is asked again sooner than this.
_FAILURE_LIFE_S = 30.0
_LISTING_LIFE_S = 1.0
_COMPARED_SAMPLES = 100
# Neighbours whose time stamps jitter may share this many.
_JITTER_SAMPLES = 2


class Archive:
    """An SDS tree. One object serves every thread of a process.

    What is left of retired days lies in a second tree. Only `read` and `channels` look there, so
    that nothing takes those event windows for continuous data.
    """

    def __init__(self, root: Path) -> None:
        self.root = root
        self._lock = threading.Lock()
        self._open_days = OpenDays(root)
        self._watcher = TreeWatcher(root)
        self._channels_by_day: dict[int, set[str]] = {}
        self._channels: set[str] = set()
        self._failed: tuple[str, float, OSError] | None = None
        self._listed_s = -_LISTING_LIFE_S
        self._kept = None if root.name == EVENTS_FOLDER else Archive(root / EVENTS_FOLDER)
        self._misdated: dict[int, Archive] = {}

    def add(self, segment: Segment, raw: bytes | None = None) -> None:
        """Archive the samples whose times are not there yet. `raw` is the record they came in."""
        is_plain = raw is not None and len(raw) == RECORD_BYTES and not raw.startswith(b"MS")
        for day_ns, part in _by_day(segment):
            whole = raw if is_plain and len(part.samples) == len(segment.samples) else None
            self._append(segment.channel, day_ns, partial(new_records, part, raw=whole))

    def contradicts(self, segment: Segment) -> bool:
        """Tell whether there are other samples at the same times, by a few of the first overlap."""
        held = self.spans(segment.channel, segment.span)
        parts = (segment.between(*each) for each in held)
        if not (shared := [each for each in parts if len(each.samples) > _JITTER_SAMPLES]):
            return False
        first = max(0, (len(shared[0].samples) - _COMPARED_SAMPLES) // 2)
        new = shared[0].part(first, first + _COMPARED_SAMPLES)
        for record in self.read(new.channel, new.span):
            old = record.between(new.start_ns, new.end_ns)
            own = new.between(old.start_ns, old.end_ns).samples
            if not np.isclose(old.rate_hz, new.rate_hz, rtol=1e-3):
                return True
            is_comparable = len(own) == len(old.samples) > _JITTER_SAMPLES
            if is_comparable and not np.allclose(own, old.samples, atol=0, equal_nan=True):
                return True
        return False

    def set_aside(self, segment: Segment, raw: bytes | None = None) -> None:
        """Quarantine samples whose time stamps are wrong, outside the SDS tree that is read."""
        trees = map(self._misdated_tree, range(1, MISDATED_TREES + 1))
        if tree := next((each for each in trees if not each.contradicts(segment)), None):
            tree.add(segment, raw)
            return
        path = overflow_path(self.root, segment.channel, time.time_ns())
        with self._explained("write to"), path.open("ab") as file:
            file.write(b"".join(encode(segment)))

    def retire_misdated(self, written_before_ns: int) -> int:
        """Remove files that were set aside, by their age on disk. Returns how many."""
        with self._explained("write to"):
            files = filter(Path.is_file, (self.root / MISDATED_FOLDER).rglob("*"))
            old = [each for each in files if each.stat().st_mtime_ns < written_before_ns]
            for path in old:
                path.unlink(missing_ok=True)
        return len(old)

    def has_set_aside(self, segment: Segment) -> bool:
        span, tree = segment.span, self._misdated_tree(1)
        held_ns = sum(each.duration_ns for each in tree.spans(segment.channel, span))
        return held_ns > span.duration_ns - _JOIN_NS and not tree.contradicts(segment)

    def set_aside_before(self, segment: Segment) -> int:
        """Return for how long, up to a day, samples that were set aside lead up to `segment`."""
        day = Span(segment.start_ns - DAY_NS, segment.start_ns)
        held = self._misdated_tree(1).spans(segment.channel, day)
        return held[-1].duration_ns if held and held[-1].end_ns > day.end_ns - _JOIN_NS else 0

    def evict(self, channel: str, span: Span) -> list[Span]:
        """Set aside the records that reach into `span`. Returns what they covered."""
        evicted: list[Span] = []

        def rescue(segment: Segment) -> None:
            self.set_aside(segment)
            evicted.append(segment.span)

        inside = Span(span.start_ns + _JOIN_NS, span.end_ns - _JOIN_NS)
        with self._explained("write to"):
            for file in self._files_in(channel, span):
                file.remove(inside, rescue)
        return merge(evicted, _JOIN_NS)

    def pack(self, segment: Segment) -> list[Packed]:
        """Return what `add` would write now, for `add_packed` in any process."""
        with self._lock:
            self._channels.add(segment.channel)  # makes room for its indexes
        with self._explained("read"):
            return [
                Packed.of(part, day_ns, self._file(part.channel, day_ns).spans())
                for day_ns, part in _by_day(segment)
            ]

    def add_packed(self, days: Sequence[Packed]) -> bool:
        """Returns False if samples of those times have come since: `add` the segment then."""
        with self._explained("write to"):
            fit = all(each.fits(self._file(each.channel, each.day_ns).spans()) for each in days)
        return fit and all(self._append_packed(each) for each in days if each.records)

    def read(self, channel: str, span: Span) -> list[Segment]:
        """Return the records that reach into `span`, whole, in no set order and maybe joined."""
        with self._explained("read"):
            found = [each for file in self._files_in(channel, span) for each in file.read(span)]
        if self._kept and channel in self._kept.channels(span):
            found += self._kept.read(channel, span)
        return found

    def retire(self, channel: str, day_ns: int, kept: Iterable[Span]) -> None:
        """Remove one day's file, once the records that reach into `kept` are safe elsewhere."""
        assert self._kept is not None
        file = self._file(channel, day_ns)
        with self._explained("write to"):
            for span in kept:
                for segment in file.read(span):
                    self._kept.add(segment)
            self._kept._file(channel, day_ns).flush()
            day_path(self.root, channel, day_ns).unlink(missing_ok=True)

    def spans(self, channel: str, span: Span) -> list[Span]:
        """Return the parts of `span` for which `channel` has samples."""
        with self._explained("read"):
            held = [each for file in self._files_in(channel, span) for each in file.spans()]
        return clip(merge(held, _JOIN_NS), span)

    def last_record(self, channel: str, day_ns: int) -> Span | None:
        """Return what the record last written to one day's file covers."""
        with self._explained("read"):
            return self._file(channel, day_ns).last_record()

    def modified_ns(self, channel: str, day_ns: int) -> int | None:
        """Return when, by the wall clock, one day's file was last written to."""
        path = day_path(self.root, channel, day_ns)
        with self._explained("read"):
            return path.stat().st_mtime_ns if path.exists() else None

    def days(self) -> list[int]:
        """Return the start of each UTC day that has a file, in order."""
        with self._lock:
            self._list()
            return sorted(self._channels_by_day)

    def channels(self, span: Span) -> list[str]:
        """Return the channels that have a file on any day of `span`."""
        with self._lock:
            self._list()
            found = {c for day in _days_in(span) for c in self._channels_by_day.get(day, ())}
        return sorted(found.union(self._kept.channels(span) if self._kept else ()))

    def free_bytes(self) -> int:
        """Return the room on the disk where the archive lies, or will lie."""
        with self._explained("read"):
            return room_at(self.root).free_bytes

    def check_writable(self) -> None:
        """Raise `UnavailableError` unless a file can be made here. Nothing is left behind."""
        with self._explained("write to"):
            try_writing(self.root)

    def _misdated_tree(self, number: int) -> "Archive":
        with self._lock:
            if number not in self._misdated:
                self._misdated[number] = Archive(self.root / MISDATED_FOLDER / str(number))
            return self._misdated[number]

    def failed_write(self) -> OSError | None:
        """Return why this process's last append to some channel failed, if that was just now."""
        failed = self._failed
        return failed[2] if failed and time.monotonic() - failed[1] < _FAILURE_LIFE_S else None

    def _append_packed(self, packed: Packed) -> bool:
        # Another writer may have come between the first look and the file's lock.
        def records_for(held: list[Span]) -> list[bytes]:
            return [packed.records] if packed.fits(held) else []

        return self._append(packed.channel, packed.day_ns, records_for) > 0

    def _append(self, channel: str, day_ns: int, records_for: RecordsFor) -> int:
        with self._explained("write to"):
            try:
                written = self._file(channel, day_ns).append(records_for)
            except OSError as error:
                self._failed = (channel, time.monotonic(), OSError(error.errno, error.strerror))
                raise
        if written and (failed := self._failed) and failed[0] == channel:
            self._failed = None
        with self._lock:
            self._enter(channel, day_ns)
        return written

    def _files_in(self, channel: str, span: Span) -> Iterator[DayFile]:
        return (self._file(channel, day_ns) for day_ns in _days_in(span))

    def _file(self, channel: str, day_ns: int) -> DayFile:
        with self._lock:
            return self._open_days.file(channel, day_ns, len(self._channels))

    def _list(self) -> None:
        if time.monotonic() - self._listed_s >= _LISTING_LIFE_S:
            with self._explained("read"):
                for channel, day_ns in self._watcher.news():
                    self._enter(channel, day_ns)
            self._listed_s = time.monotonic()

    def _enter(self, channel: str, day_ns: int) -> None:
        self._channels.add(channel)
        self._channels_by_day.setdefault(day_ns, set()).add(channel)

    def _explained(self, verb: str) -> AbstractContextManager[None]:
        return explained(f"{verb} the archive in {self.root}")


def _days_in(span: Span) -> range:
    first_ns = floor_to(span.start_ns - _MIDNIGHT_MARGIN_NS, DAY_NS)
    return range(first_ns, span.end_ns + _MIDNIGHT_MARGIN_NS, DAY_NS)


def _by_day(segment: Segment) -> Iterator[tuple[int, Segment]]:
    for day_ns in _days_in(segment.span):
        if len((part := segment.between(day_ns, day_ns + DAY_NS)).samples):
            yield day_ns, part
