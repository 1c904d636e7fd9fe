import io
import json

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pillan.formats.miniseed import (
    as_standard_records,
    decode,
    decode_text,
    encode,
    encode_text,
    read_header,
    stated_length,
)
from pillan.model.errors import InputError
from pillan.model.segment import Segment
from pillan.model.time import parse_time
from tests.formats.records import corrupted, pack
from tests.support.needs import shared

START_NS = parse_time("2019-12-31T23:59:58.123456Z")
COUNTS = np.random.default_rng(0).integers(-5000, 5000, 2000, np.int32)
RUN = Segment("XX.ONE..HHZ", START_NS, 100.0, COUNTS)
RECORD = next(encode(RUN))


def joined(records):
    return np.concatenate([decode(record).samples for record in records])


@given(
    arrays(st.sampled_from(["i2", "i4", ">i4", "u4", "f4", ">f4", "f8"]), st.integers(1, 600)),
    st.sampled_from([0.1, 1.0, 20.0, 62.5, 100.0, 1000.0]),
)
def test_any_samples_come_back_exactly_and_in_step(samples, rate_hz):
    segment = Segment("XX.ONE.00.HHZ", START_NS, rate_hz, samples)
    records = list(encode(segment))
    np.testing.assert_array_equal(joined(records), samples)
    assert {len(record) for record in records} == {512}
    headers = [read_header(record) for record in records]
    edges_ns = [START_NS, *(header.end_ns for header in headers)]
    assert [header.start_ns for header in headers] == edges_ns[:-1]
    assert (edges_ns[-1], headers[0].rate_hz) == (segment.end_ns, rate_hz)


@pytest.mark.parametrize("samples", [COUNTS, COUNTS * 400_000, COUNTS.astype("f4") / 3, COUNTS / 3])
def test_obspy_reads_what_is_written(samples):
    written = b"".join(encode(Segment(RUN.channel, START_NS, 100.0, samples)))
    (trace,) = obspy.read(io.BytesIO(written))
    assert (trace.id, trace.stats.starttime.ns) == (RUN.channel, START_NS)
    np.testing.assert_array_equal(trace.data, samples)


@pytest.mark.parametrize("rate_hz", [99.999999, 100.16, 75.19, 100.0002, 19.99993, 200 / 3])
def test_an_odd_rate_moves_no_sample_by_a_hundredth_of_its_interval(rate_hz):
    segment = Segment(RUN.channel, START_NS, rate_hz, np.tile(COUNTS, 50))
    count = 0
    for part in map(decode, encode(segment)):
        assert abs(part.start_ns - segment.time_ns(count)) <= 1000
        count += len(part.samples)
        assert abs(part.end_ns - segment.time_ns(count)) < 0.01e9 / rate_hz
    assert count == len(segment.samples)


def test_no_samples_give_no_record():
    assert list(encode(RUN.part(0, 0))) == []


@pytest.mark.parametrize("location", [b"  ", b"--", b"\0\0"])
def test_every_spelling_of_the_blank_location_is_one_channel(location):
    record = RECORD[:13] + location + RECORD[15:]
    assert decode(record).channel == read_header(record).channel == "XX.ONE..HHZ"


def test_a_channel_without_a_network_survives_the_round_trip():
    record = next(encode(Segment(".ONE..XXZ", START_NS, 100.0, COUNTS)))
    assert decode(record).channel == ".ONE..XXZ"


@pytest.mark.parametrize("station", [b"../..", b"\xff\xfe   ", b"     "])
def test_a_station_code_that_is_no_code_is_refused(station):
    record = RECORD[:8] + station + RECORD[13:]
    assert read_header(record) is None
    with pytest.raises(InputError):
        decode(record)


@pytest.mark.parametrize(("length", "version"), [(128, 2), (8192, 2), (512, 3), (1000, 3)])
def test_any_length_and_version_is_read_and_repacked(length, version):
    records = pack(RUN, length, version)
    assert stated_length(records[0][:100]) == stated_length(records[0] + RECORD) == len(records[0])
    standard = [new for record in records for new in as_standard_records(record)]
    assert {(len(record), record[6:7]) for record in standard} == {(512, b"D")}
    np.testing.assert_array_equal(joined(records), COUNTS)
    np.testing.assert_array_equal(joined(standard), COUNTS)


def test_one_wrong_bit_fails_the_steim_check_and_taints_no_later_record():
    with pytest.raises(InputError, match="Steim check"):
        decode(corrupted(RECORD))
    assert decode(RECORD).samples[0] == COUNTS[0]


def test_one_wrong_bit_fails_the_checksum_of_version_3():
    with pytest.raises(InputError, match="CRC"):
        decode(corrupted(pack(RUN, 512, 3)[0]))


@given(
    st.lists(st.tuples(st.integers(0, 80), st.integers(0, 255)), max_size=3), st.integers(0, 900)
)
def test_a_damaged_record_is_refused_or_agrees_with_its_header(changes, length):
    damaged = bytearray(RECORD)
    for at, value in changes:
        damaged[at] = value
    record = bytes(damaged[: max(length, 512 * (length % 2))])
    header = read_header(record)
    try:
        segment = decode(record)
    except InputError:
        return
    assert header == (
        segment and (segment.channel, segment.start_ns, segment.end_ns, segment.rate_hz)
    )


def test_log_and_empty_records_are_no_waveform():
    text = b"GPS lock lost\n" * 100
    logs = list(encode_text("XX.ONE..LOG", START_NS, text))
    for record in (logs[0], RECORD[:30] + b"\0\0" + RECORD[32:]):
        assert (decode(record), read_header(record)) == (None, None)
    assert b"".join(map(decode_text, logs)) == text
    with pytest.raises(InputError, match="no text"):
        decode_text(RECORD)


def test_the_fdsn_reference_records_read_as_published():
    paths = sorted(shared("formats/miniseed3").glob("*.mseed3"))
    assert len(paths) == 11
    for path in paths:
        (published,) = json.loads(path.with_suffix(".json").read_text())
        segment = decode(path.read_bytes())
        if not isinstance(published.get("Data"), list):
            assert segment is None
            continue
        assert segment.start_ns == np.datetime64(published["StartTime"][:-1], "ns").astype(int)
        assert segment.rate_hz == published["SampleRate"]
        np.testing.assert_array_equal(
            segment.samples, np.array(published["Data"], segment.samples.dtype)
        )
