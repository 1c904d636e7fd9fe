"""The times of thousands of like records at once, where parsing each would take most of a scan."""

from typing import NamedTuple

import numpy as np

from pillan.formats.miniseed import RECORD_BYTES, read_header
from pillan.model.arrays import Integers
from pillan.model.time import SECOND_NS

_MIN_RECORDS = 16
_FIXED_HEADER_BYTES = 48
_TIME_FLAGS = 0b0011_0010  # of the activity flags: leap seconds, and a correction applied
_DIGITS_AND_BLANKS = np.frombuffer(b"0123456789 \0", np.uint8)


class RecordTimes(NamedTuple):
    starts_ns: Integers
    ends_ns: Integers
    rate_hz: float


def plain_times(data: bytes) -> RecordTimes | None:
    """Return what each record covers, or None unless `data` is all like its first record.

    That one goes through libmseed. It must be big-endian miniSEED 2 of the archive's length, and
    the others may differ from it only in their number, time, sample count and quality.
    """
    if len(data) % RECORD_BYTES or len(data) < _MIN_RECORDS * RECORD_BYTES:
        return None
    first, rows = data[:RECORD_BYTES], np.frombuffer(data, np.uint8).reshape(-1, RECORD_BYTES)
    header, blockettes = read_header(first), _blockettes(first)
    if header is None or 1000 not in blockettes or 2 ** first[blockettes[1000] + 6] != RECORD_BYTES:
        return None
    heads = rows[:, : _short(first, 44)]
    fixed_bits = np.full(heads.shape[1], 0xFF, np.uint8)
    fixed_bits[:6] = fixed_bits[20:32] = fixed_bits[37:39] = 0
    fixed_bits[36], microseconds = _TIME_FLAGS, np.zeros(len(rows), np.int64)
    if at := blockettes.get(1001):
        fixed_bits[at + 4 : at + 8], microseconds = (
            0,
            rows[:, at + 5].astype(np.int8).astype(np.int64),
        )
    if ((heads ^ heads[0]) & fixed_bits).any() or not np.isin(
        heads[:, :6], _DIGITS_AND_BLANKS
    ).all():
        return None
    year, day, _, _, ticks, count = heads[:, 20:32].copy().view(">u2").astype(np.int64).T
    hour, minute, second = heads[:, 24:27].astype(np.int64).T
    limits = (year, 1900, 2100), (day, 1, 366), (hour, 0, 23), (minute, 0, 59), (second, 0, 59)
    for values, low, high in (*limits, (ticks, 0, 9999), (count, 1, 2 * RECORD_BYTES)):
        if values.min() < low or values.max() > high:
            return None
    years = (year - 1970).astype("datetime64[Y]")
    dates = years.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    if (dates.astype("datetime64[Y]") != years).any():
        return None
    days = dates.astype(np.int64)
    seconds = ((days * 24 + hour) * 60 + minute) * 60 + second
    starts_ns = seconds * SECOND_NS + ticks * 100_000 + microseconds * 1000
    ends_ns = starts_ns + np.rint(count * SECOND_NS / header.rate_hz).astype(np.int64)
    # A time correction, or anything else that this does not know of, shows in the first record.
    if (starts_ns[0], ends_ns[0]) != (header.start_ns, header.end_ns):
        return None
    return RecordTimes(starts_ns, ends_ns, header.rate_hz)


def _blockettes(record: bytes) -> dict[int, int]:
    """Return where each starts, by its type, or none unless all lie before the samples."""
    found, at, samples_at = {}, _short(record, 46), _short(record, 44)
    passed = _FIXED_HEADER_BYTES
    while at:
        if not passed <= at <= samples_at - 8 < RECORD_BYTES - 8:
            return {}
        found[_short(record, at)], passed, at = at, at + 8, _short(record, at + 2)
    return found


def _short(record: bytes, at: int) -> int:
    return int.from_bytes(record[at : at + 2], "big")
