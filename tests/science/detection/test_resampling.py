from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pillan.model.time import parse_time
from pillan.science.detection.grid import grid_for
from pillan.science.detection.resampling import REACH, resample, window_at
from tests.support.streams import cuts

NOW_NS = parse_time("2024-05-06T07:08:09")
TARGET = grid_for(50)
START = TARGET.index_from(NOW_NS)
RATES = [40, 50, 62.5, 75, 100, 100.16, 200]


def tones(grid, first, count):
    time_s = np.array([grid.time_ns(first + i) - NOW_NS for i in range(count)]) / 1e9
    return sum(np.sin(2 * np.pi * hz * time_s + hz) for hz in (1.3, 6.1, 13.7)) / 3


def record(rate_hz):
    grid = grid_for(rate_hz)
    first = grid.index_from(NOW_NS - 10**9)
    return tones(grid, first, grid.count(8)), grid, first


@pytest.mark.parametrize("rate_hz", RATES)
def test_gives_the_signal_at_the_new_times(rate_hz):
    resampled = resample(*record(rate_hz), TARGET, START, START + 300)
    np.testing.assert_allclose(resampled, tones(TARGET, START, 300), atol=0.005)


@given(st.sampled_from(RATES), cuts(300))
def test_cuts_change_nothing(rate_hz, places):
    source = record(rate_hz)
    pieces = [
        resample(*source, TARGET, START + start, START + stop)
        for start, stop in pairwise([0, *places, 300])
    ]
    whole = resample(*source, TARGET, START, START + 300)
    np.testing.assert_array_equal(np.concatenate(pieces), whole)


def test_a_gap_spoils_the_samples_within_reach_and_no_others():
    samples = np.ones(100)
    samples[50] = np.nan
    spoilt = np.flatnonzero(np.isnan(window_at(samples, 20.5, 60))) + 20
    assert spoilt.tolist() == list(range(50 - REACH, 50 + REACH))


def test_a_window_between_samples_and_beyond_the_ends():
    samples = np.sin(0.7 * np.arange(100))
    expected = np.sin(0.7 * (np.arange(50) + 20.37))
    np.testing.assert_allclose(window_at(samples, 20.37, 50), expected, atol=0.003)
    np.testing.assert_array_equal(window_at(samples, -1, 102), [np.nan, *samples, np.nan])
    known = np.flatnonzero(~np.isnan(window_at(samples, -0.5, 102)))
    assert known[[0, -1]].tolist() == [REACH, 100 - REACH]
