"""Decoding many records in one call, which is over ten times quicker than one by one."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pymseed

from pillan.formats.miniseed import decode
from pillan.model.arrays import Integers
from pillan.model.errors import InputError
from pillan.model.segment import Segment

_MIN_RUN = 4


def decode_runs(records: Sequence[bytes], starts_ns: Integers, ends_ns: Integers) -> list[Segment]:
    """Decode one channel's records, given what each covers. One that is corrupt is left out.

    Records are joined only where each starts on the nanosecond at which the last ended, at a
    whole rate, so that every sample falls where its own record would have put it.
    """
    edges = [0, *(np.flatnonzero(starts_ns[1:] != ends_ns[:-1]) + 1).tolist(), len(records)]
    segments = []
    for first, stop in pairwise(edges):
        run = records[first:stop]
        whole = _joined(run) if len(run) >= _MIN_RUN else None
        if whole and (whole.start_ns, whole.end_ns) == (starts_ns[first], ends_ns[stop - 1]):
            segments.append(whole)
        else:
            segments += _one_by_one(run)
    return segments


def _joined(records: Sequence[bytes]) -> Segment | None:
    try:
        first = decode(records[0])
        traces = pymseed.MS3TraceList.from_buffer(b"".join(records), unpack_data=True)
    except (pymseed.PymseedError, ValueError):
        return None
    found = [each for trace in traces for each in trace]
    # A failed Steim check is only a logged warning.
    if pymseed.get_error_messages() or first is None or len(found) != 1:
        return None
    if found[0].samprate != first.rate_hz or not first.rate_hz.is_integer():
        return None
    return Segment(first.channel, first.start_ns, first.rate_hz, found[0].np_datasamples.copy())


def _one_by_one(records: Sequence[bytes]) -> Iterator[Segment]:
    for raw in records:
        try:
            if segment := decode(raw):
                yield segment
        except InputError:
            continue
