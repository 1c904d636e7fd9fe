"""Walks a miniSEED file of any size, record by record, stepping over damage."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, BinaryIO, TypeVar

import numpy as np
from numpy.typing import NDArray
from pymseed import MiniSEEDError, MS3Record

from pillan.formats.miniseed import stated_length
from pillan.model.errors import InputError
from pillan.model.segment import Segment
from pillan.model.time import SECOND_NS

MAX_SEGMENT_SAMPLES = 2**20

_MAX_HELD_SAMPLES = 8 * MAX_SEGMENT_SAMPLES  # over all channels of a multiplexed file
_MAX_DRIFT_SAMPLES = 0.25
_READ_BYTES = 2**16
_LOOKAHEAD_BYTES = 2**13  # holds any record's header
_RECORD_START = re.compile(rb"[0-9 \0]{6}[DRQM][ \0]|MS\x03")
# Samples can spell the eight bytes above. They do not go on to spell codes and a year.
_INNER_START = re.compile(
    rb"[0-9 \0]{6}[DRQM][ \0][ -~\0]{12}(?:[\x07\x08].|.[\x07\x08])|MS\x03", re.DOTALL
)
_CUT_SHORT = "the record is cut short"
_PADDING = re.compile(rb"[0-9]{0,6}[\0\s]*")

T = TypeVar("T")


def walk_records(
    file: BinaryIO,
    read: Callable[[MS3Record], T],
    on_damage: Callable[[int, str], None] = lambda _offset, _reason: None,
    stop_byte: int | None = None,
) -> Iterator[tuple[int, T]]:
    """Yield each record's offset and what `read` makes of it, from the file's position on.

    Where a record cannot be parsed, or `read` raises InputError, `on_damage` gets the offset and
    the reason, and the walk goes on at the next header. It ends with the last record that starts
    before `stop_byte`.
    """
    record = MS3Record()
    offset, ahead = file.tell(), memoryview(b"")
    wanted, at_end, in_damage = _LOOKAHEAD_BYTES, False, False
    while stop_byte is None or offset < stop_byte:
        if len(ahead) < wanted and not at_end:
            more = file.read(max(_READ_BYTES, wanted))
            ahead, at_end = memoryview(bytes(ahead) + more), not more
            continue
        if not ahead:
            return
        wanted = _LOOKAHEAD_BYTES
        try:
            if _is_torn(ahead, record.parse_into(ahead).reclen):
                raise InputError(_CUT_SHORT)
            value = read(record)
        except (MiniSEEDError, ValueError) as error:
            missing = max(error.status_code, 0) if isinstance(error, MiniSEEDError) else 0
            if missing and not at_end:
                wanted = len(ahead) + missing
                continue
            # A torn record's stated length reaches into its successor, so it is not trusted.
            step = _bytes_to_next_header(ahead, at_end)
            if not in_damage and not _PADDING.fullmatch(ahead[:step]):
                on_damage(offset, _reason(error, cut_short=missing > 0))
                in_damage = True
        else:
            step, in_damage = record.reclen, False
            yield offset, value
        offset, ahead = offset + step, ahead[step:]


def _is_torn(ahead: memoryview, length: int) -> bool:
    """Tell whether another record starts inside this one. Only Steim data would show it itself."""
    if _RECORD_START.match(ahead, length):
        return False
    starts = (found.start() for found in _INNER_START.finditer(ahead, 1, length + 21))
    return any(
        stated_length(bytes(ahead[at : at + _LOOKAHEAD_BYTES])) for at in starts if at < length
    )


def _bytes_to_next_header(ahead: memoryview, at_end: bool) -> int:
    if found := _RECORD_START.search(ahead, 1):
        return found.start()
    return len(ahead) if at_end else len(ahead) - 8  # a header may straddle two reads


def _reason(error: Exception, cut_short: bool) -> str:
    if isinstance(error, InputError):
        return str(error).rstrip(".")
    return _CUT_SHORT if cut_short else "no valid miniSEED record is there"


@dataclass(slots=True)
class _Run:
    """Records of one channel that follow each other without a gap."""

    first: Segment
    count: int = 0
    pieces: list[NDArray[Any]] = field(default_factory=list)

    def takes(self, record: Segment) -> bool:
        first = self.first
        # Measured from the run's start, so that small steps cannot add up unseen.
        drift = (record.start_ns - first.start_ns) * first.rate_hz / SECOND_NS - self.count
        drift_within = len(record.samples) * (first.rate_hz / record.rate_hz - 1)
        return (
            max(abs(drift), abs(drift + drift_within)) <= _MAX_DRIFT_SAMPLES
            and record.samples.dtype == first.samples.dtype
            and self.count + len(record.samples) <= MAX_SEGMENT_SAMPLES
        )

    def joined(self) -> Segment:
        first = self.first
        return Segment(first.channel, first.start_ns, first.rate_hz, np.concatenate(self.pieces))


def join_records(records: Iterable[Segment]) -> Iterator[Segment]:
    """Join each channel's contiguous records, keeping every sample near its record's stamp."""
    runs: dict[str, _Run] = {}
    held = 0
    for record in records:
        run = runs.get(record.channel)
        if run is None or not run.takes(record):
            if run is not None:
                held -= run.count
                yield run.joined()
            run = runs[record.channel] = _Run(record)
        run.pieces.append(record.samples)
        run.count += len(record.samples)
        held += len(record.samples)
        if held > _MAX_HELD_SAMPLES:
            yield from (run.joined() for run in runs.values())
            runs, held = {}, 0
    yield from (run.joined() for run in runs.values())
