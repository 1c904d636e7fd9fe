import numpy as np
import pytest

from pillan.model.time import DAY_NS
from pillan.science.rates.lasting_level import lasting_factor
from pillan.science.rates.return_levels import Bursts


def test_the_kth_largest_in_eight_years_returns_every_eight_over_k():
    bursts = Bursts(np.array([30.0, 24, 20, 18, 12]), years=8)
    assert (bursts.level(2), bursts.level(4), bursts.level(1)) == (18, 24, 0)
    assert [bursts.return_period_years(each) for each in (99, 24, 19)] == [8, 4, 8 / 3]
    assert [bursts.rank(each) for each in (99, 25, 1)] == [1, 2, 6]


@pytest.mark.parametrize("tail", ["exponential", "lognormal"])
@pytest.mark.parametrize("period_years", [0.5, 2])
def test_a_level_is_passed_as_often_as_it_says_whatever_the_tail(tail, period_years):
    draw = getattr(np.random.default_rng(0), tail)
    past, future = draw(size=(2, 400, 12 * 20))
    levels = [Bursts(-np.sort(-each), 12).level(period_years) for each in past]
    per_year = np.mean((levels <= future.T).sum(axis=0)) / 12
    assert per_year == pytest.approx(1 / period_years, rel=0.1)


def test_one_crisis_does_not_hide_the_next():
    assert Bursts(np.array([900.0, 12, 10]), years=4).level(10) < 30


def test_peaks_of_one_burst_count_once():
    times_ns = np.array([0, 20, 60, 100]) * DAY_NS
    bursts = Bursts.of(times_ns, np.array([7.0, 9, 8, 5]), 1, 110 * DAY_NS)
    assert (bursts.scores.tolist(), bursts.latest) == ([9, 8, 5], 5)


@pytest.mark.parametrize(
    ("weekly", "factor"),
    [
        ([700] * 3 + [7] * 10, 1),
        ([700] * 4 + [7] * 9, 4),
        ([700] * 6 + [7] * 7, 8),
        ([21] * 6 + [7] * 7, 3),
        ([700] * 13, 100),
        ([np.nan] * 13, 1),
    ],
)
def test_a_rise_is_accepted_twofold_for_each_fortnight(weekly, factor):
    assert lasting_factor(np.array(weekly, float), np.full(13, 7.0)) == factor


def test_a_normal_far_above_the_last_month_is_brought_down():
    assert lasting_factor(np.full(13, 7.0), np.full(13, 1000.0)) == 0.02


def test_a_level_that_ended_a_month_ago_is_not_normal_however_far_back_one_looks():
    weekly = np.repeat([14.0, 280.0], [4, 48])
    assert lasting_factor(weekly, np.full(52, 14.0)) < 3
