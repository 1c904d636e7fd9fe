"""The usual level, the network's multiple of it, and the limits that its past gives."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pillan.model.spans import Span
from pillan.model.time import DAY_NS, MINUTE_NS
from pillan.science.amplitude.baseline import Periods, Usual, usual_levels
from pillan.science.amplitude.network import Network, judge_network
from pillan.science.amplitude.return_levels import FORTNIGHT_NS, past_bursts, return_level
from pillan.science.amplitude.tremor import Lasting, lasting_ratios
from pillan.science.medians import medians
from pillan.science.rates.bins import Coverage
from pillan.science.rates.return_levels import Bursts

NAN = np.nan


def judged(ratios, min_stations):
    """`ratios` gives each channel's minutes. FAR is the arrestor."""
    network, width = Network(list(ratios), [each == "FAR" for each in ratios]), len(ratios)
    levels = np.array(list(ratios.values()), dtype=float).T
    usual = Usual(np.ones(width), np.ones(width, dtype=bool))
    return judge_network(
        network, np.arange(len(levels)) * MINUTE_NS, levels, usual, min_stations, 2
    )


def days(first, last):
    return Span(first * DAY_NS, last * DAY_NS)


def test_the_network_is_as_high_as_its_third_station():
    found = judged({"A": [1], "B": [50], "C": [4], "D": [2]}, 3)
    assert (found.ratio[0], found.strongest(0)) == (2, 1)
    assert np.isnan(judged({"A": [50], "B": [50]}, 3).ratio[0])


def test_two_sensors_are_one_station():
    found = judged({"X.A..EHZ": [9, NAN], "X.A..HHZ": [8, 7], "X.B..HHZ": [2, 9]}, 2)
    assert found.ratio.tolist() == [2, 7]


def test_the_arrestor_stops_all_but_what_dwarfs_it():
    found = judged({"A": [8, 8, 8, 8, 80, 8], "FAR": [NAN, 1.5, 6, 1, 1, 1]}, 1)
    np.testing.assert_equal(found.ratio, [8, 8, NAN, NAN, 80, 8])


@pytest.mark.parametrize(
    ("unrest", "level"), [([], 3), ([days(40, 999)], 1), ([days(101, 999)], 3)]
)
def test_unrest_that_has_begun_is_not_learnt_as_usual(unrest, level):
    levels = np.array([1.0] * 40 + [3.0] * 60)[:, None]
    periods = Periods(np.arange(100) * DAY_NS, levels, np.zeros(100, dtype=bool))
    assert usual_levels(periods, 100 * DAY_NS, Coverage(unrest)).levels == [level]


def test_unrest_of_over_a_year_is_how_the_volcano_is():
    levels = np.array([1.0] * 40 + [3.0] * 400)[:, None]
    periods = Periods(np.arange(440) * DAY_NS, levels, levels[:, 0] > 1)
    assert usual_levels(periods, 440 * DAY_NS, Coverage([days(40, 999)])) == ([3], [True])


@given(st.lists(st.floats(0.1, 1e6) | st.just(NAN), max_size=9))
def test_medians_leave_out_what_is_unknown(values):
    known = [each for each in values if each > 0]
    found = medians(np.array(values).reshape(-1, 1))
    np.testing.assert_allclose(found, np.median(known) if known else NAN)


def test_a_ratio_has_lasted_if_two_of_four_days_reach_it():
    times_ns, ratios = np.array([0, 3, 4, 8]) * DAY_NS, np.array([50.0, 4, 9, 70])
    assert lasting_ratios(times_ns, ratios, Lasting.of(10, DAY_NS)).tolist() == [0, 4, 4, 0]


def test_a_burst_counts_once_when_it_is_over_unless_it_was_unrest():
    peaks = {1: 4.0, 2: 6.0, 3: 5.0, 6: 40.0, 9: 3.0, 11: 8.0}
    recorded = Coverage([Span(0, 99 * FORTNIGHT_NS)])
    past = past_bursts(peaks, 12, recorded, Coverage([days(85, 92)]))
    assert past.scores.tolist() == [6, 3]
    assert past.years == pytest.approx((11 * 14 - 7) / 365.25)


def test_a_return_level_lets_its_share_of_bursts_pass():
    past = Bursts(np.array([9.0, 8, 7, 6]), 4.0)
    assert [return_level(past, each) for each in (0.01, 0.5, 1)] == [8, 7, 0]
