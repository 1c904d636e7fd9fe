"""miniSEED records to segments and back."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pymseed
from numpy.typing import NDArray
from pymseed import DataEncoding, MS3Record

from pillan.model.channel import channel_id
from pillan.model.errors import InputError
from pillan.model.segment import Segment
from pillan.model.time import SECOND_NS

RECORD_BYTES = 512
"""The record length that SeedLink v3 carries, and so the archive's too."""

MAX_RECORD_BYTES = 10 * 2**20  # libmseed's
MIN_RATE_HZ, MAX_RATE_HZ = 0.0001, 10_000

_STEIM2_MAX_DIFFERENCE = 2**29 - 1


class RecordHeader(NamedTuple):
    channel: str
    start_ns: int
    end_ns: int
    """The time at which the next sample is due."""
    rate_hz: float


@lru_cache(maxsize=4096)
def _channel_of(source_id: str) -> str:
    try:
        network, station, location, code = pymseed.sourceid2nslc(source_id)
    except ValueError:
        raise InputError(f"{source_id!r} names no SEED channel.") from None
    # A code with a blank letter keeps its separators, as Z__ for Z.
    return channel_id(network, station, location, code.replace("_", ""))


def _channel(record: MS3Record) -> str:
    try:
        return _channel_of(record.sourceid)
    except UnicodeDecodeError:
        raise InputError("a miniSEED record's channel codes are not text") from None


def _holds_waveform(record: MS3Record) -> bool:
    rate_hz = record.samprate
    if record.samplecnt <= 0 or not 0 < rate_hz < math.inf or record.encoding == DataEncoding.TEXT:
        return False
    check_rate(rate_hz)
    # Steim-2, the densest encoding, holds 7 samples in 4 bytes.
    if record.samplecnt > 2 * record.reclen:
        raise InputError("a miniSEED record claims more samples than it has room for")
    return True


def check_rate(rate_hz: float) -> None:
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"a sample rate of {rate_hz:g} Hz is outside the limits of {MIN_RATE_HZ:g} to "
            f"{MAX_RATE_HZ:,} Hz"
        )


def header_of(record: MS3Record) -> RecordHeader | None:
    """Return what a parsed record covers, or None for a log or an empty record."""
    if not _holds_waveform(record):
        return None
    start_ns, rate_hz = record.starttime, record.samprate
    end_ns = start_ns + round(record.samplecnt * SECOND_NS / rate_hz)
    return RecordHeader(_channel(record), start_ns, end_ns, rate_hz)


def segment_of(record: MS3Record) -> Segment | None:
    """Decode a parsed record, or return None for a log or an empty record."""
    if not _holds_waveform(record):
        return None
    try:
        record.unpack_data()
    except pymseed.PymseedError as error:
        raise InputError(f"a miniSEED record is corrupt ({_brief(error)})") from None
    # A failed Steim check is only a logged warning, and the samples that come back are wrong.
    complaints = pymseed.get_error_messages()
    if any("integrity" in complaint for complaint in complaints):
        raise InputError(f"a miniSEED record fails its Steim check ({_brief(complaints[0])})")
    return Segment(
        _channel(record), record.starttime, record.samprate, record.np_datasamples.copy()
    )


def decode(raw: bytes) -> Segment | None:
    """Decode one record of miniSEED 2 or 3. Raises InputError if it is corrupt."""
    return segment_of(_parsed(raw))


def read_header(raw: bytes) -> RecordHeader | None:
    """Return what one record covers without decoding it, or None if it is no waveform."""
    try:
        return header_of(MS3Record.parse(raw))
    except (pymseed.PymseedError, ValueError):
        return None


def stated_length(raw: bytes) -> int | None:
    """Return the bytes that the record at the start of `raw` claims, or None if there is none."""
    try:
        return MS3Record.parse(raw).reclen
    except pymseed.MiniSEEDError as error:
        return len(raw) + error.status_code if error.status_code > 0 else None
    except ValueError:
        return None


def encode(segment: Segment) -> Iterator[bytes]:
    """Pack a segment into 512-byte miniSEED 2 records.

    Samples are kept exactly, and each record's start to the microsecond. The format may round an
    odd rate by up to 0.0001 Hz.
    """
    if not len(segment.samples):
        return iter(())
    samples, sample_type, encoding = _lossless_encoding(segment.samples)
    record = _template(segment.channel, segment.start_ns, encoding)
    record.samprate = segment.rate_hz
    return record.generate(samples, sample_type)


def as_standard_records(raw: bytes) -> list[bytes]:
    """Repack a waveform of any record length or version as `encode` does.

    A record that has that form already, holds no waveform or is corrupt comes back as it is.
    """
    if len(raw) == RECORD_BYTES and not raw.startswith(b"MS"):
        return [raw]
    try:
        segment = decode(raw)
    except InputError:
        segment = None
    return [raw] if segment is None else list(encode(segment))


def encode_text(channel: str, time_ns: int, text: bytes) -> Iterator[bytes]:
    """Pack text into 512-byte miniSEED 2 log records."""
    return _template(channel, time_ns, DataEncoding.TEXT).generate(text, "t")


def decode_text(raw: bytes) -> bytes:
    """Return the text of one log record. Raises InputError for any other record."""
    record = _parsed(raw, unpack_data=True)
    if record.encoding != DataEncoding.TEXT:
        raise InputError("a miniSEED record holds no text")
    return bytes(record.datasamples)


def _parsed(raw: bytes, *, unpack_data: bool = False) -> MS3Record:
    try:
        return MS3Record.parse(raw, unpack_data=unpack_data)
    except (pymseed.PymseedError, ValueError) as error:
        raise InputError(f"a record is not miniSEED ({_brief(error)})") from None


def _template(channel: str, start_ns: int, encoding: DataEncoding) -> MS3Record:
    record = MS3Record(reclen=RECORD_BYTES, encoding=encoding)
    record.sourceid = pymseed.nslc2sourceid(*channel.split("."))
    record.formatversion = 2
    record.starttime = start_ns
    return record


def _lossless_encoding(samples: NDArray[Any]) -> tuple[NDArray[Any], str, DataEncoding]:
    with np.errstate(invalid="ignore"):
        counts = np.ascontiguousarray(samples, dtype=np.int32)
    if np.array_equal(counts, samples):
        steps = np.abs(np.diff(counts.astype(np.int64)))
        fits = steps.max(initial=0) <= _STEIM2_MAX_DIFFERENCE
        return counts, "i", DataEncoding.STEIM2 if fits else DataEncoding.INT32
    if samples.dtype.itemsize == 4 and samples.dtype.kind == "f":
        return np.ascontiguousarray(samples, dtype=np.float32), "f", DataEncoding.FLOAT32
    return np.ascontiguousarray(samples, dtype=np.float64), "d", DataEncoding.FLOAT64


def _brief(problem: object) -> str:
    return str(problem).strip().splitlines()[0].rstrip(".")
