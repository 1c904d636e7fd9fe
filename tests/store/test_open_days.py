"""A long run reads each day file once for its spans, and still notices changes."""

from dataclasses import replace

import numpy as np
import pytest

from pillan.formats.miniseed import encode
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, parse_time
from pillan.store.archive import Archive, day_file, open_days
from pillan.store.archive.layout import day_path

START_NS = parse_time("2020-01-10")
MINUTE = Segment("XX.ONE..HHZ", START_NS + HOUR_NS, 100.0, np.arange(6000, dtype=np.int32))
DAYS = Span(START_NS, START_NS + 20 * DAY_NS)


def twenty_days(root):
    archive = Archive(root)
    for day in range(20):
        archive.add(replace(MINUTE, start_ns=MINUTE.start_ns + day * DAY_NS))
    return archive


def test_spans_outlast_the_indexes_up_to_a_limit(tmp_path, monkeypatch):
    archive, reads = twenty_days(tmp_path), []
    held = archive.spans(MINUTE.channel, DAYS)
    assert len(held) == 20
    monkeypatch.setattr(day_file, "plain_times", reads.append)
    assert (archive.spans(MINUTE.channel, DAYS), reads) == (held, [])
    first = archive.read(MINUTE.channel, held[0])
    assert np.array_equal(np.concatenate([each.samples for each in first]), MINUTE.samples)
    monkeypatch.setattr(open_days, "_CACHED_FILES", 2)
    forgetful = Archive(tmp_path)
    forgetful.spans(MINUTE.channel, DAYS)
    reads.clear()
    assert forgetful.spans(MINUTE.channel, DAYS) == held
    assert len(reads) > 10


def test_a_remembered_file_that_was_written_anew_is_read_again(tmp_path):
    archive = twenty_days(tmp_path)
    longer = replace(MINUTE, start_ns=START_NS, samples=np.arange(12_000, dtype=np.int32))
    day_path(tmp_path, MINUTE.channel, START_NS).write_bytes(b"".join(encode(longer)))
    assert archive.spans(MINUTE.channel, DAYS)[0] == Span(START_NS, START_NS + 2 * MINUTE_NS)


@pytest.mark.parametrize("other_days", [0, 20])
def test_a_day_written_anew_under_its_inode_is_not_taken_to_hold_the_old_samples(
    tmp_path, other_days
):
    archive = twenty_days(tmp_path)
    archive.spans(MINUTE.channel, Span(MINUTE.start_ns, MINUTE.end_ns))
    later = replace(MINUTE, start_ns=MINUTE.start_ns + HOUR_NS)
    longer = replace(later, samples=np.arange(12_000, dtype=np.int32))
    day_path(tmp_path, MINUTE.channel, START_NS).write_bytes(b"".join(encode(longer)))
    archive.spans(MINUTE.channel, Span(START_NS + 2 * DAY_NS, START_NS + other_days * DAY_NS))
    assert archive.add_packed(archive.pack(MINUTE))
    assert Archive(tmp_path).spans(MINUTE.channel, Span(START_NS, START_NS + DAY_NS)) == [
        Span(each.start_ns, each.end_ns) for each in (MINUTE, longer)
    ]


def test_channels_that_are_packed_in_turn_keep_their_indexes(tmp_path, monkeypatch):
    minutes = [replace(MINUTE, channel=f"XX.S{number}..HHZ") for number in range(8)]
    for each in minutes:
        Archive(tmp_path).add(each)
    archive, reads = Archive(tmp_path), []
    monkeypatch.setattr(day_file, "plain_times", reads.append)
    for each in 3 * minutes:
        archive.pack(each)
        assert archive.read(each.channel, DAYS._replace(end_ns=MINUTE.end_ns))
    assert len(reads) == len(minutes)
