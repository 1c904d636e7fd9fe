"""Headers that are read together must say what libmseed says of each, or be left to it."""

import io

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pillan.formats.miniseed import encode, read_header
from pillan.model.segment import Segment
from pillan.model.time import parse_time
from pillan.store.archive.headers import plain_times

COUNTS = np.random.default_rng(0).integers(-9000, 9000, 6000, dtype=np.int32)


def written(start="2020-12-31T23:59:30.004073", rate_hz=100.0):
    return b"".join(encode(Segment("XX.A..HHZ", parse_time(start), rate_hz, COUNTS)))


def agrees(data):
    times = plain_times(data)
    alone = [read_header(data[at : at + 512]) for at in range(0, len(data), 512)]
    return [(each.start_ns, each.end_ns, each.rate_hz) for each in alone] == [
        (start, end, times.rate_hz) for start, end in zip(*times[:2], strict=True)
    ]


@pytest.mark.parametrize("start", ["2020-12-31T23:59:30.004073", "1969-02-28T23:59:50.00001"])
@pytest.mark.parametrize("rate_hz", [100.0, 40.0, 62.5])
def test_times_are_libmseeds(start, rate_hz):
    assert agrees(written(start, rate_hz))


@pytest.mark.parametrize("options", [{"reclen": 4096}, {"reclen": 256}, {"byteorder": "<"}])
def test_other_layouts_are_left_to_libmseed(options):
    file = io.BytesIO()
    obspy.Trace(COUNTS).write(file, "MSEED", **{"reclen": 512} | options)
    assert plain_times(file.getvalue()) is None


def test_a_torn_record_is_left_to_libmseed():
    data = written()
    assert plain_times(data[:1200] + data[1536:] + data[:336]) is None


@settings(max_examples=400)
@given(st.sampled_from([0, 5]), st.integers(0, 63), st.integers(1, 255))
def test_a_changed_byte_gives_libmseeds_answer_or_none(record, at, change):
    data = bytearray(written())
    data[512 * record + at] ^= change
    assert plain_times(bytes(data)) is None or agrees(bytes(data))
