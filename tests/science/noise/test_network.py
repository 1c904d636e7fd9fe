import numpy as np
import pytest

from pillan.model.noise import Flag, Value
from pillan.model.time import DAY_NS
from pillan.science.noise.network import network_series


def combine(series, errors=None, **options):
    """`series` has a row for each pair, with NaN where it is absent."""
    errors = errors or [0.02] * len(series)
    days = [
        {
            str(pair): Value(index * DAY_NS, (), value, errors[pair], 0.9)
            for pair, value in enumerate(values)
            if np.isfinite(value)
        }
        for index, values in enumerate(np.transpose(series).tolist())
    ]
    return list(network_series(days, **options))


def dvv(values):
    return np.array([each.dvv_percent for each in values])


def test_it_is_the_weighted_mean_while_all_pairs_are_there():
    series = np.random.default_rng(0).normal(size=(2, 50))
    assert dvv(combine(series, [0.01, 0.02])) == pytest.approx(np.average(series, 0, [4, 1]))


def test_losing_the_pair_that_changed_most_is_no_recovery():
    fall = np.interp(np.arange(100), [30, 50], [0, -1])
    series = np.array([fall, 0.1 * fall, 0.1 * fall])
    series[0, 70:90] = np.nan
    assert dvv(combine(series))[55:] == pytest.approx(-0.4, abs=0.002)


def test_a_pair_that_joins_with_its_own_zero_changes_nothing():
    trend = -0.01 * np.arange(100)
    late = np.where(np.arange(100) < 60, np.nan, trend + 0.75)
    values = combine([trend, late], [0.05, 0.01])
    assert dvv(values) == pytest.approx(trend)
    assert (values[60].pairs, values[70].pairs) == (1, 2)


def test_years_of_dropouts_make_no_drift_and_the_errors_hold():
    random = np.random.default_rng(1)
    series = random.normal(0, 0.02, (6, 3000))
    series[1:][random.random((5, 3000)) < 0.3] = np.nan
    values = combine(series)
    assert abs(dvv(values)[-300:].mean()) < 0.003
    assert 0.94 < np.mean([abs(e.dvv_percent) < 2 * e.error_percent for e in values]) < 0.99


def test_a_relay_with_no_overlap_is_flagged_unless_the_reference_is_shared():
    series = [[0.3] * 5 + [np.nan] * 5, [np.nan] * 5 + [0.1] * 5]
    values = combine(series)
    assert (values[5].flags, values[9].dvv_percent) == ((Flag.UNLINKED,), pytest.approx(0.3))
    assert combine(series, same_reference=True)[5][1:3] == ((), pytest.approx(0.1))


def test_failed_pairs_count_only_when_there_is_no_other_and_then_the_day_is_marked():
    good, bad = Value(0, (), 0.1, 0.02, 0.9), Value(0, (Flag.SHORT_DAY,), 2.0, 0.02, 0.9)
    [mixed], [alone] = network_series([{"a": good, "b": bad}]), network_series([{"b": bad}])
    assert (mixed.dvv_percent, mixed.accepted) == (0.1, True)
    assert (alone.dvv_percent, alone.flags) == (2.0, (Flag.NO_ACCEPTED_PAIR, Flag.SHORT_DAY))


@pytest.mark.parametrize("lone_day", [0, 1])
def test_a_pair_with_one_day_is_zero_by_definition_and_does_not_hide_a_change(lone_day):
    days = [{"a": Value(i * DAY_NS, (), each, 0.02, 0.9)} for i, each in enumerate((-0.1, 0.1))]
    days[lone_day]["b"] = Value(lone_day * DAY_NS, (Flag.IS_REFERENCE,), 0.0, 0.001, 1.0)
    assert dvv(network_series(days)) == pytest.approx([-0.1, 0.1])
