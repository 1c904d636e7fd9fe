import numpy as np
import pytest

from pillan.model.spans import Span
from pillan.model.time import DAY_NS, parse_time
from pillan.science.rates.bins import Coverage
from pillan.science.rates.correlation import correlate
from pillan.science.rates.series import Series
from pillan.simulate.history import Regime, Unrest, simulate_history

START_NS = parse_time("2013-01-01")


def run(days, seed, regime, shuffles=0, unrest=()):
    span = Span(START_NS, START_NS + days * DAY_NS)
    simulated = simulate_history(span, seed, regime, unrest=unrest)
    return correlate(simulated.times_ns, Coverage([span]), simulated.weather, shuffles=shuffles)


@pytest.mark.parametrize("days", [90, 365, 1100])
def test_independent_seasonal_series_are_seldom_significant(days):
    rows = [row for seed in range(100) for row in run(days, seed, Regime(gain_per_degree=0))]
    assert np.mean([row.significant for row in rows]) <= 0.08


def test_the_shuffle_test_mistakes_a_shared_season_for_an_effect():
    temperature = run(1100, 0, Regime(gain_per_degree=0), shuffles=5000)[0]
    assert temperature.raw_correlation > 2 * temperature.shuffle_limit > 0.2
    assert temperature.seasonal_correlation > 0.8
    assert not temperature.significant


@pytest.mark.parametrize("lag_days", [0, 2, 6])
def test_a_planted_effect_is_found_at_its_lag_beside_a_swarm(lag_days):
    swarm = Unrest(Span(START_NS + 900 * DAY_NS, START_NS + 903 * DAY_NS), 460)
    temperature = run(2900, lag_days, Regime(lag_days=lag_days), unrest=[swarm])[0]
    assert (temperature.significant, temperature.lag_days) == (True, lag_days)
    assert 0 < temperature.correlation_low < temperature.correlation < temperature.correlation_high


def test_what_cannot_be_answered_says_why():
    days_ns = np.arange(100) * DAY_NS
    weather = {"flat": Series(days_ns, np.ones(100)), "short": Series(days_ns[:5], np.arange(5))}
    flat, short = correlate(days_ns[::3], Coverage([Span(0, 100 * DAY_NS)]), weather)
    assert (flat.correlation, flat.significant) == (None, False)
    assert "does not vary" in flat.reason
    assert "14 days" in short.reason
