"""Records that are decoded together must land where each would have alone."""

import numpy as np
import pytest

from pillan.formats.miniseed import decode, encode
from pillan.model.segment import Segment
from pillan.science.detection.grid import grid_for
from pillan.store.archive.runs import decode_runs

START_NS = 1_600_000_000 * 10**9


def records(start_ns=START_NS, rate_hz=100.0):
    samples = np.random.default_rng(0).integers(-900, 900, 4000, dtype=np.int32)
    return list(encode(Segment("XX.A..HHZ", start_ns, rate_hz, samples)))


def together(raws, as_written=None):
    alone = [decode(each) for each in as_written or raws]
    starts, ends = np.array([(each.start_ns, each.end_ns) for each in alone]).T
    return decode_runs(raws, starts, ends)


def placed(segments):
    grid = grid_for(segments[0].rate_hz)
    first = grid.index_from(START_NS)
    return grid.place(segments, first, first + 9000)


@pytest.mark.parametrize(("slip_ns", "count"), [(0, 1), (4_900_000, 2), (10**9, 2)])
def test_only_records_that_meet_exactly_are_joined(slip_ns, count):
    raws = records() + records(START_NS + 40 * 10**9 + slip_ns)
    assert len(together(raws)) == count
    np.testing.assert_array_equal(placed(together(raws)), placed([decode(each) for each in raws]))


def test_an_odd_rate_is_not_joined():
    raws = records(rate_hz=62.5)
    assert len(together(raws)) == len(raws) > 4


def test_a_record_that_went_bad_is_a_gap_and_its_neighbours_stand():
    good = records()
    bad = bytearray(good[3])
    bad[201] ^= 0x11
    found = together([*good[:3], bytes(bad), *good[4:]], good)
    expected = placed([decode(each) for each in good[:3] + good[4:]])
    np.testing.assert_array_equal(placed(found), expected)
