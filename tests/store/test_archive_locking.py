"""The archive under a service that runs for months, beside writers that may freeze."""

import threading

import numpy as np
import obspy
import pytest

from pillan.formats.miniseed import decode, encode
from pillan.model.errors import UnavailableError
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, floor_to, parse_time
from pillan.store.archive import Archive, day_file, locking, open_days
from pillan.store.archive.layout import day_path

COUNTS = np.random.default_rng(0).integers(-(2**20), 2**20, 3000).astype(np.int32)
WHOLE = Segment("XX.PIC..EHZ", parse_time("2020-06-01T12:00:00"), 100.0, COUNTS)


@pytest.mark.parametrize("written_bytes", [0, 200, 512])
def test_another_writer_goes_on_and_the_frozen_one_doubles_and_loses_nothing(
    tmp_path, monkeypatch, written_bytes
):
    frozen, wake, write_whole = threading.Event(), threading.Event(), day_file._write_whole

    def write_with_a_pause(file, data, size):
        if threading.current_thread() is sleeper and not frozen.is_set():
            file.write(data[:written_bytes])
            data = data[written_bytes:]
            frozen.set()
            wake.wait()
        write_whole(file, data, size)

    monkeypatch.setattr(locking, "PATIENCE_S", 0.05)
    monkeypatch.setattr(day_file, "_write_whole", write_with_a_pause)
    one, other, reader = (Archive(tmp_path) for _ in range(3))
    sleeper = threading.Thread(target=one.add, args=(WHOLE.part(500, 2000),))
    one.add(WHOLE.part(0, 500))
    span = Span(WHOLE.start_ns, WHOLE.end_ns)
    assert reader.spans(WHOLE.channel, span)
    sleeper.start()
    assert frozen.wait(60)
    for record in encode(WHOLE.part(1500, 3000)):
        other.add(decode(record), record)
    wake.set()
    sleeper.join()

    path = day_path(tmp_path, WHOLE.channel, floor_to(WHOLE.start_ns, DAY_NS))
    traces = sorted(obspy.read(path), key=lambda each: each.stats.starttime)
    np.testing.assert_array_equal(np.concatenate([each.data for each in traces]), COUNTS)
    assert list(path.parent.iterdir()) == [path]
    for archive in (one, other, reader):
        assert archive.spans(WHOLE.channel, span) == [span]
        assert sum(len(each.samples) for each in archive.read(WHOLE.channel, span)) == len(COUNTS)


def test_a_file_that_is_not_read_gives_up_its_index_and_reads_the_same_later(tmp_path, monkeypatch):
    monkeypatch.setattr(open_days, "_DROP_PERIOD_S", 0)
    archive, span = Archive(tmp_path), Span(WHOLE.start_ns, WHOLE.end_ns)
    day_ns = floor_to(WHOLE.start_ns, DAY_NS)
    for record in [*encode(WHOLE)] * 2:
        archive.add(decode(record), record)
    assert archive.spans(WHOLE.channel, span) == [span]
    assert archive.last_record(WHOLE.channel, day_ns).end_ns == WHOLE.end_ns
    assert len(archive._file(WHOLE.channel, day_ns)._index) == 4
    found = archive.read(WHOLE.channel, span)
    np.testing.assert_array_equal(np.concatenate([each.samples for each in found]), COUNTS)


def test_an_archive_that_is_not_there_yet_has_its_disk_s_room(tmp_path):
    archive = Archive(tmp_path / "data" / "archive")
    archive.check_writable()
    assert archive.free_bytes() == pytest.approx(Archive(tmp_path).free_bytes(), rel=0.2)
    assert not list(tmp_path.iterdir())
    (tmp_path / "data").touch()
    with pytest.raises(UnavailableError, match="not a directory"):
        archive.check_writable()
