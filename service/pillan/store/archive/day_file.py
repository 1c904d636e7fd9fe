"""One channel's day: a file that records are appended to, and an index of what they cover."""

import os
import threading
import zlib
from array import array
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np
from pymseed import MS3Record

from pillan.formats.miniseed import RECORD_BYTES, RecordHeader, header_of, read_header
from pillan.formats.miniseed_files import walk_records
from pillan.model.arrays import Integers
from pillan.model.segment import Segment
from pillan.model.spans import Span, clip, merge
from pillan.model.time import SECOND_NS
from pillan.store.archive.headers import plain_times
from pillan.store.archive.locking import is_at, locked_to_append, replace_content
from pillan.store.archive.runs import decode_runs

RecordsFor = Callable[[list[Span]], Iterable[bytes]]

_COLUMNS = _START, _END, _OFFSET, _LENGTH = range(4)
_MAX_PLAIN_BYTES = 64 * 2**20  # read whole, to be indexed at once


class DayFile:
    """Safe to share between threads, and beside other processes that read and append."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._forget()

    def _forget(self) -> None:
        self._index = array("q")
        self._is_whole, self._was_read = True, True
        self._spans: list[Span] = []
        self._indexed_bytes = 0
        self._seen: tuple[int, int] | None = None
        self._tail_crc = 0

    def spans(self) -> list[Span]:
        """Return the times that the file covers."""
        with self._lock:
            self._refresh()
            return list(self._spans)

    def last_record(self) -> Span | None:
        """Return what the record written last covers."""
        with self._lock:
            self._refresh()
            return Span(*self._index[-len(_COLUMNS) :][:_OFFSET]) if self._index else None

    def read(self, span: Span) -> list[Segment]:
        """Decode the records that reach into `span`. One that has gone bad on disk is a gap."""
        with self._lock:
            if not self._is_whole:
                self._forget()
            self._was_read = True
            self._refresh()
            places, seen = self._places(span), self._seen
        if not len(places) or seen is None:
            return []
        with self._path.open("rb", buffering=0) as file:
            is_replaced = os.fstat(file.fileno()).st_ino != seen[0]
            return self.read(span) if is_replaced else _decoded(file, places)

    def remove(self, span: Span, rescue: Callable[[Segment], None]) -> None:
        """Write the file anew without the records that reach into `span`, once they are saved."""
        while clip(self.spans(), span):
            with locked_to_append(self._path) as file, self._lock:
                self._forget()
                self._refresh()
                if not len(places := self._places(span)):
                    return
                for segment in _decoded(file, places):
                    rescue(segment)
                # Another writer takes a slow one for frozen, so the loop looks again.
                replace_content(file, self._path, _without(file, places))
                self._forget()

    def append(self, records_for: RecordsFor) -> int:
        """Append what `records_for` makes of the spans already held. Returns the bytes written."""
        while True:
            with locked_to_append(self._path) as file, self._lock:
                self._refresh()
                size = self._mend_tail(file)
                _write_whole(file, data := b"".join(records_for(self._spans)), size)
                if not is_at(file, self._path):  # another writer took this one for frozen
                    self._forget()
                    continue
                for at in () if self._note_plain(size, data) else range(0, len(data), RECORD_BYTES):
                    self._note(size + at, RECORD_BYTES, read_header(data[at : at + RECORD_BYTES]))
                self._seen, self._tail_crc = _version(os.fstat(file.fileno())), self._crc_in(file)
                return len(data)

    def drop_index(self) -> int:
        """Free the index. Returns how many spans stay known, or 0 if the file is in use."""
        if not self._lock.acquire(blocking=False):
            return 0
        if len(self._index) > len(_COLUMNS):
            self._index, self._is_whole = self._index[-len(_COLUMNS) :], False
        self._lock.release()
        return len(self._spans)

    def drop_index_if_idle(self) -> None:
        """Free the index if nothing was read since the last call."""
        if not self._was_read:
            self.drop_index()
        self._was_read = False

    def flush(self) -> None:
        """Wait until what was appended would outlast a power cut."""
        with suppress(FileNotFoundError), self._path.open("rb") as file:
            os.fsync(file.fileno())

    def _places(self, span: Span) -> Integers:
        index = np.frombuffer(self._index, dtype=np.int64).reshape(-1, len(_COLUMNS))
        inside = (index[:, _START] < span.end_ns) & (index[:, _END] > span.start_ns)
        places: Integers = index[inside]
        return places

    def _refresh(self) -> None:
        try:
            status = self._path.stat()
        except (FileNotFoundError, NotADirectoryError):
            self._forget()
            return
        if _version(status) == self._seen:
            return
        with self._path.open("rb") as file:
            # A day that is removed and written again often gets the same inode.
            has_moved = self._seen is not None and self._seen[0] != status.st_ino
            if has_moved or self._crc_in(file) != self._tail_crc:
                self._forget()
            if status.st_size > self._indexed_bytes:
                file.seek(self._indexed_bytes)
                if status.st_size - self._indexed_bytes <= _MAX_PLAIN_BYTES:
                    self._note_plain(self._indexed_bytes, file.read())
                    file.seek(self._indexed_bytes)
                # Damage reads as a gap, and a record still being written is indexed next time.
                for offset, (length, header) in walk_records(file, _sized_header):
                    self._note(offset, length, header)
            self._seen, self._tail_crc = _version(status), self._crc_in(file)

    def _crc_in(self, file: BinaryIO) -> int:
        """Return a checksum of the last bytes that were indexed, as they are now."""
        length = min(self._indexed_bytes, RECORD_BYTES)
        return zlib.crc32(os.pread(file.fileno(), length, self._indexed_bytes - length))

    def _note_plain(self, offset: int, data: bytes) -> bool:
        """Index many like records at once. Returns False, having done nothing, for any others."""
        if (times := plain_times(data)) is None:
            return False
        starts_ns, ends_ns, rate_hz = times
        self._indexed_bytes = offset + len(data)
        offsets = np.arange(offset, self._indexed_bytes, RECORD_BYTES)
        rows = np.column_stack([starts_ns, ends_ns, offsets, np.full(len(offsets), RECORD_BYTES)])
        self._index.frombytes(rows.astype(np.int64).tobytes())
        breaks = np.flatnonzero(starts_ns[1:] != ends_ns[:-1])
        runs = map(Span, starts_ns[[0, *breaks + 1]].tolist(), ends_ns[[*breaks, -1]].tolist())
        self._spans = merge([*self._spans, *runs], int(SECOND_NS / rate_hz / 2))
        return True

    def _note(self, offset: int, length: int, header: RecordHeader | None) -> None:
        self._indexed_bytes = offset + length
        if header is None:
            return
        self._index.extend((header.start_ns, header.end_ns, offset, length))
        span, slip_ns = Span(header.start_ns, header.end_ns), int(SECOND_NS / header.rate_hz / 2)
        in_order = not self._spans or span.start_ns >= self._spans[-1].start_ns
        affected = slice(-1 if in_order else 0, None)
        self._spans[affected] = merge([*self._spans[affected], span], slip_ns)

    def _mend_tail(self, file: BinaryIO) -> int:
        """Cut off half a record, or the zeros that a power cut leaves. Returns the size."""
        found = os.fstat(file.fileno()).st_size
        size = found - (found - self._indexed_bytes) % RECORD_BYTES
        while size > self._indexed_bytes and not any(
            os.pread(file.fileno(), RECORD_BYTES, size - RECORD_BYTES)
        ):
            size -= RECORD_BYTES
        if size < found:
            file.truncate(size)
        return size


def _decoded(file: BinaryIO, places: Integers) -> list[Segment]:
    extents = places[:, _OFFSET:].tolist()
    records = [os.pread(file.fileno(), length, offset) for offset, length in extents]
    return decode_runs(records, places[:, _START], places[:, _END])


def _without(file: BinaryIO, places: Integers) -> bytes:
    file.seek(0)
    data, starts = file.read(), places[:, _OFFSET]
    kept = zip([0, *(starts + places[:, _LENGTH])], [*starts, len(data)], strict=True)
    return b"".join(data[first:stop] for first, stop in kept)


def _version(status: os.stat_result) -> tuple[int, int]:
    return status.st_ino, status.st_mtime_ns + status.st_size


def _write_whole(file: BinaryIO, data: bytes, size_before: int) -> None:
    try:
        while data:
            data = data[file.write(data) :]
    except OSError:
        file.truncate(size_before)
        raise


def _sized_header(record: MS3Record) -> tuple[int, RecordHeader | None]:
    return record.reclen, header_of(record)
