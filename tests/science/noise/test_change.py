"""The series are simulated: a season, weather that lasts for days, and errors of measurement."""

import numpy as np
import pytest
from scipy import signal

from pillan.model.time import DAY_NS
from pillan.science.noise.change import ChangeLimits, judge_changes


def ordinary(seed, days, season_percent=0.2):
    random = np.random.default_rng(seed)
    season = season_percent * np.sin(2 * np.pi * (np.arange(days) / 365.25 + random.random()))
    weather = signal.lfilter([0.6], [1, -0.8], random.normal(0, 0.03, days))
    return season + weather + random.normal(0, 0.02, days)


def judge(values, error_percent=0.02):
    days_ns = np.arange(len(values)) * DAY_NS
    return judge_changes(days_ns, values, np.full(len(values), error_percent), ChangeLimits())


def openings(verdicts):
    is_open = np.array([each.since_ns is not None for each in verdicts])
    return np.flatnonzero(is_open & ~np.roll(is_open, 1)).tolist()


@pytest.mark.parametrize(("season_percent", "most_at_first"), [(0.2, 0), (0.5, 2)])
def test_the_season_opens_nothing_once_it_is_known(season_percent, most_at_first):
    for seed in range(3):
        opened = openings(judge(ordinary(seed, 1100, season_percent)))
        assert [day for day in opened if day > 400] == []
        assert len(opened) <= most_at_first


@pytest.mark.parametrize("size", [-0.25, 0.25])
def test_a_change_smaller_than_the_seasons_swing_opens_and_closes(size):
    values = ordinary(7, 900)
    values[700:760] += size
    verdicts = judge(values)[500:]
    assert openings(verdicts) == [204]
    assert verdicts[250].departure_percent == pytest.approx(size, abs=0.08)
    assert verdicts[265].since_ns is None


def test_a_slow_decline_is_not_learnt_as_it_grows():
    values = ordinary(8, 1100) + np.interp(np.arange(1100), [800, 1100], [0, -0.6])
    assert 830 < openings(judge(values)[500:])[0] + 500 < 930


def test_a_brief_excursion_and_one_within_the_errors_open_nothing():
    values = ordinary(9, 100, 0)
    values[70:74] -= 2
    assert openings(judge(values)) == []
    values[70:] -= 0.3
    assert (openings(judge(values)), openings(judge(values, 0.5))) == ([74], [])


def test_a_permanent_step_becomes_the_new_normal_once():
    values = ordinary(10, 1500)
    values[700:] -= 0.5
    verdicts = judge(values)[500:]
    assert openings(verdicts) == [204]
    assert [index for index, each in enumerate(verdicts) if each.new_normal] == [380]


def test_a_verdict_rests_on_no_later_day():
    values = ordinary(11, 600)
    values[450:] += 0.4
    assert judge(values[:470]) == judge(values)[:470]
