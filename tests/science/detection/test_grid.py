from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pillan.model.segment import Segment
from pillan.model.time import parse_time
from pillan.science.detection.grid import SampleGrid, grid_for
from tests.support.streams import cuts

NOW_NS = parse_time("2024-05-06T07:08:09")
RATES = st.sampled_from([0.1, 20, 40, 62.5, 75, 100, 100.16, 250])


@pytest.mark.parametrize(
    ("rate_hz", "grid"),
    [(99.999999, (100, 1)), (100.16, (2504, 25)), (0.1, (1, 10)), (62.5, (125, 2))],
)
def test_nominal_rates(rate_hz, grid):
    assert grid_for(rate_hz) == SampleGrid(*grid)


@given(RATES, st.integers(-NOW_NS, 2 * NOW_NS))
def test_indices_and_times_agree(rate_hz, time_ns):
    grid = grid_for(rate_hz)
    index = grid.index_from(time_ns)
    assert grid.time_ns(index - 1) < time_ns <= grid.time_ns(index)
    assert grid.nearest_index(grid.time_ns(index)) == grid.index_from(grid.time_ns(index)) == index
    assert abs(grid.time_ns(grid.nearest_index(time_ns)) - time_ns) <= 0.531e9 / rate_hz


def test_numpy_times_do_not_overflow():
    grid = grid_for(100)
    assert grid.index_from(np.int64(NOW_NS)) == grid.nearest_index(np.int64(NOW_NS))
    assert grid.index_from(np.int64(NOW_NS)) == NOW_NS // 10**7


def test_jitter_about_a_half_sample_stays_on_one_side():
    indices = {grid_for(100).nearest_index(5_000_000 + ns) for ns in (-100_000, 0, 100_000)}
    assert indices == {0}


@given(RATES, st.sampled_from([0, 0.25, 0.5, 0.9]), cuts(500), st.randoms())
def test_packet_size_and_order_change_nothing(rate_hz, phase, places, random):
    grid = grid_for(rate_hz)
    first = grid.index_from(NOW_NS)
    start_ns = grid.time_ns(first) + round(phase * 1e9 / rate_hz)
    whole = Segment("XX.A..HHZ", start_ns, rate_hz, np.arange(500))
    packets = [whole.part(*pair) for pair in pairwise([0, *places, 500])] + [whole.part(90, 200)]
    random.shuffle(packets)
    lead = 3 + (phase > 0.5)
    expected = [np.nan] * lead + list(range(500)) + [np.nan] * (10 - lead)
    np.testing.assert_array_equal(grid.place(packets, first - 3, first + 507), expected)


def test_the_later_segment_wins_and_the_ends_are_cut():
    early, late = Segment("", 0, 1, np.full(5, 1)), Segment("", 3 * 10**9, 1, np.full(5, 2))
    assert grid_for(1).place([late, early], 1, 6).tolist() == [1, 1, 2, 2, 2]


@pytest.mark.parametrize(
    ("flags", "seconds"),
    [("", []), ("000", []), ("111", [(10, 13)]), ("10110", [(10, 11), (12, 14)])],
)
def test_spans_of_flags(flags, seconds):
    spans = grid_for(1).spans(np.array([each == "1" for each in flags], bool), 10)
    assert spans == [(start * 10**9, end * 10**9) for start, end in seconds]
