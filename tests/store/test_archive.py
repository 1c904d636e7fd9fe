import tempfile
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.clients.filesystem.sds import Client

from pillan.formats.miniseed import decode, encode
from pillan.model.errors import UnavailableError
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import SECOND_NS, parse_time
from pillan.store.archive import Archive

CHANNEL = "XX.PIC..EHZ"
COUNTS = np.random.default_rng(0).integers(-(2**20), 2**20, 6000).astype(np.int32)
MINUTE = Segment(CHANNEL, parse_time("2020-12-31T23:59:30.004"), 100.0, COUNTS)
WHOLE = Span(MINUTE.start_ns, MINUTE.end_ns)


def every_sample(root):
    """Read with ObsPy, without merging, so that a sample stored twice shows."""
    traces = [trace for path in root.rglob("XX.*") for trace in obspy.read(path)]
    return np.concatenate([each.data for each in sorted(traces, key=lambda t: t.stats.starttime)])


@pytest.mark.parametrize("samples", [COUNTS, COUNTS.astype(np.float32) * 1e-9])
def test_obspy_s_sds_client_reads_across_new_year(tmp_path, samples):
    Archive(tmp_path).add(Segment(CHANNEL, MINUTE.start_ns, 100.0, samples))
    assert sorted(path.name[-8:] for path in tmp_path.rglob("XX.*")) == ["2020.366", "2021.001"]
    start, end = (obspy.UTCDateTime(ns=each) for each in WHOLE)
    (trace,) = Client(str(tmp_path)).get_waveforms("XX", "PIC", "", "EHZ", start, end)
    assert trace.stats.starttime == start
    np.testing.assert_array_equal(trace.data, samples)


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 5999), st.integers(1, 2500), st.booleans()), max_size=8))
def test_overlapping_pieces_in_any_order_leave_each_sample_once(pieces):
    with tempfile.TemporaryDirectory() as folder:
        root, given_once = Path(folder), np.zeros(len(COUNTS), bool)
        writers = Archive(root), Archive(root)
        for number, (first, count, as_records) in enumerate([*pieces, (2990, 20, False)]):
            piece, archive = MINUTE.part(first, first + count), writers[number % 2]
            given_once[first : first + count] = True
            if as_records:
                for record in encode(piece):
                    archive.add(decode(record), record)
            else:
                archive.add(piece)
        np.testing.assert_array_equal(every_sample(root), COUNTS[given_once])
        held_ns = sum(each.duration_ns for each in writers[0].spans(CHANNEL, WHOLE))
        assert held_ns == given_once.sum() * SECOND_NS // 100


@pytest.mark.parametrize("torn_bytes", [1, 200, 480, 511])
def test_a_record_torn_by_a_crash_is_written_again(tmp_path, torn_bytes):
    Archive(tmp_path).add(MINUTE.part(0, 2000))
    (path,) = tmp_path.rglob("XX.*")
    path.write_bytes(path.read_bytes()[:-torn_bytes])
    archive = Archive(tmp_path)
    assert archive.spans(CHANNEL, WHOLE)[-1].end_ns < MINUTE.time_ns(2000)
    archive.add(MINUTE)
    np.testing.assert_array_equal(every_sample(tmp_path), COUNTS)


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(UnavailableError, match=r"Cannot write to the archive in .*not a directory"):
        Archive(tmp_path / "file").add(MINUTE)
