from datetime import UTC

import numpy as np
import pytest

from pillan.model.time import DAY_NS, parse_time
from pillan.science.rates.expected import fit_rate_model
from pillan.science.rates.series import Series
from pillan.science.rates.terms import fit_hour_factors, fit_season_and_weather
from tests.support import real_histories

DAYS = np.arange(4 * 365)
SUMMER = np.exp(np.cos(2 * np.pi * DAYS / 365))


def shape_of(means, weather=None, seed=0):
    counts = np.random.default_rng(seed).poisson(means).astype(float)
    return fit_season_and_weather(
        DAYS[: means.size] * DAY_NS, counts, 0 * counts + 1, weather or {}
    )


def model_of(history, date):
    return fit_rate_model(history.events.times_ns, history.catalogue, parse_time(date))


def test_a_season_enters_once_it_has_come_again():
    assert not shape_of(5 * SUMMER[:400]).knows_season
    assert shape_of(5 * SUMMER[:600]).harmonics == pytest.approx((1, 0), abs=0.1)


@pytest.mark.parametrize(
    "means",
    [
        pytest.param(5 * np.where(DAYS < 365, SUMMER, 1), id="one year's hump"),
        pytest.param(np.exp(DAYS / 400), id="steady growth"),
        pytest.param(np.where(DAYS < 900, 2, 12), id="a better network"),
    ],
)
def test_what_does_not_come_again_is_no_season(means):
    shape = shape_of(means)
    assert shape.knows_season
    assert np.ptp(np.log(shape.season_factor(DAYS * DAY_NS))) < 0.2


def test_weather_enters_only_if_its_effect_holds_and_not_twice():
    warmth = np.random.default_rng(1).normal(size=DAYS.size)
    weather = {name: Series(DAYS * DAY_NS, warmth) for name in ("temperature", "melt")}
    effect = 0.3 * np.roll(warmth, 3)
    [term] = shape_of(5 * np.exp(effect), weather).weather_terms
    assert (term.lag_days, term.slope) == (3, pytest.approx(0.3, abs=0.04))
    # Significant over the whole, but all of it in the first weeks.
    assert not shape_of(5 * np.exp(4 * effect * (DAYS < 28)), weather).weather_terms


def test_bursts_are_no_daily_cycle():
    random, hours = np.random.default_rng(0), np.arange(24 * 700) % 24
    counts = random.poisson(0.2, hours.size).astype(float)
    counts[24 * np.array([50, 300, 600]) + 7] += 200
    assert fit_hour_factors(hours, counts, np.full(hours.size, 0.2)) == ()


@pytest.mark.parametrize("date", ["2020-02-15", "2020-09-01", "2021-02-01"])
def test_rainiers_first_bursts_are_no_season(date):
    assert not model_of(real_histories.repeaters("rainier"), date).shape.harmonics


@pytest.mark.parametrize("year", range(2016, 2025, 2))
def test_bakers_lps_have_a_summer(year):
    shape = model_of(real_histories.baker_lps(), f"{year}-06-01").shape
    days_ns = np.array([parse_time(f"{year}-07-15"), parse_time(f"{year}-01-15")])
    july, january = shape.factor(days_ns, {}, UTC)
    assert july > 3 * january
