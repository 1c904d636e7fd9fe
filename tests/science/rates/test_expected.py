from datetime import timedelta, timezone

import numpy as np
import pytest
from scipy.stats import nbinom

from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, parse_time
from pillan.science.rates.bins import Coverage
from pillan.science.rates.expected import fit_rate_model
from pillan.science.rates.negative_binomial import Scatter, log_score
from pillan.science.rates.series import Series
from pillan.science.rates.shape import Shape
from pillan.simulate.history import Regime, Unrest, simulate_history

SPAN = Span(parse_time("2013-01-01"), parse_time("2019-01-01"))
NOW_NS, COVERED = SPAN.end_ns, Coverage([SPAN])
SIMULATED = simulate_history(SPAN, 1)


def fit(times_ns, exposed=COVERED, **options):
    zone = timezone(timedelta(hours=-4))
    return fit_rate_model(
        times_ns, exposed, NOW_NS, weather=SIMULATED.weather, zone=zone, **options
    )


def test_the_scatter_is_scipys_negative_binomial():
    mean, scatter = np.array([0.2, 7.0, 300.0]), Scatter(clustering=0.8, drift=0.05)
    p = 1 / (1.8 + 0.05 * mean)
    reference, counts = nbinom(mean * p / (1 - p), p), np.array([6, 30, 700])
    assert scatter.surprise(counts, mean) == pytest.approx(-np.log(reference.sf(counts - 1)))
    assert log_score(counts, mean, 1 / p - 1) == pytest.approx(reference.logpmf(counts))
    for probability in (0.025, 0.975):
        assert scatter.quantile(probability, mean).tolist() == reference.ppf(probability).tolist()


def test_the_planted_season_hour_and_weather_come_back():
    shape = fit(SIMULATED.times_ns).shape
    days_ns = np.array([parse_time("2019-02-14"), parse_time("2019-08-15")])
    summer, winter = shape.season_factor(days_ns)
    assert summer / winter == pytest.approx(4, rel=0.2)
    hours = np.array(shape.hour_factors)
    assert hours[10:18].mean() / hours[:10].mean() == pytest.approx(0.65, abs=0.1)
    [term] = shape.weather_terms
    assert (term.variable, term.lag_days) == ("temperature", 2)
    assert term.slope == pytest.approx(0.08, abs=0.025)


def test_no_term_is_found_where_none_was_planted():
    flat = Regime(summer_to_winter=1, gain_per_degree=0, daytime_loss=0)
    model = fit(simulate_history(SPAN, 1, flat).times_ns)
    assert model.shape == Shape(knows_season=True)
    assert model.level_per_day == pytest.approx(3.8, rel=0.1)


def test_the_last_month_and_unrest_change_nothing():
    old = Span(NOW_NS - 300 * DAY_NS, NOW_NS - 200 * DAY_NS)
    planted = [Unrest(old, 10), Unrest(Span(NOW_NS - 30 * DAY_NS, NOW_NS), 10)]
    restless = simulate_history(SPAN, 1, unrest=planted)
    assert fit(restless.times_ns, unrest=[old]) == fit(SIMULATED.times_ns, unrest=[old])


def test_a_swarm_that_nobody_marked_is_not_learnt():
    swarm = Unrest(Span(NOW_NS - 100 * DAY_NS, NOW_NS - 97 * DAY_NS), 460)
    level = fit(simulate_history(SPAN, 1, unrest=[swarm]).times_ns).level_per_day
    assert level == pytest.approx(fit(SIMULATED.times_ns).level_per_day, rel=0.02)


def test_gaps_do_not_lower_the_level():
    half = Coverage(Span(t, t + 17 * HOUR_NS) for t in range(*SPAN, 34 * HOUR_NS))
    level = fit(SIMULATED.times_ns[half.contains(SIMULATED.times_ns)], half).level_per_day
    assert level == pytest.approx(fit(SIMULATED.times_ns).level_per_day, rel=0.1)


def test_absurd_weather_at_most_doubles_the_expectation_and_none_leaves_it():
    shape, hours_ns = fit(SIMULATED.times_ns).shape, SIMULATED.hours_ns[-500:]
    furnace = {"temperature": Series(SIMULATED.hours_ns, SIMULATED.temperature_c + 500)}
    assert 1.3 < shape.weather_factor(hours_ns, furnace).max() <= 2
    assert set(shape.weather_factor(hours_ns, {"temperature": Series()})) == {1}


def test_too_little_history_gives_no_model():
    assert fit(SIMULATED.times_ns, Coverage([Span(NOW_NS - 20 * HOUR_NS, NOW_NS)])) is None
    assert fit(SIMULATED.times_ns, Coverage()) is None
