import numpy as np
import pytest

from pillan.model.time import DAY_NS, HOUR_NS
from pillan.science.rates.weather_series import Readings, splice, unused_stations


def station(first_day, last_day, step_ns, offset_c=0.0, mm_per_day=24.0):
    """It warms by a degree a day."""
    starts_ns = np.arange(first_day * DAY_NS, last_day * DAY_NS, step_ns)
    warmth_c = (starts_ns + step_ns / 2) / DAY_NS + offset_c
    rain_mm = np.full(starts_ns.size, mm_per_day * step_ns / DAY_NS)
    return Readings(starts_ns, starts_ns + step_ns, warmth_c, rain_mm, *[np.nan * rain_mm] * 3)


def test_a_summits_hours_carry_on_a_valleys_days_with_no_step():
    summit = station(80, 130, HOUR_NS, offset_c=-15, mm_per_day=72)
    spliced = splice([summit, station(0, 100, DAY_NS)], centred=True)
    days_ns = np.arange(130) * DAY_NS
    means = {name: each.mean_between(days_ns, days_ns + DAY_NS) for name, each in spliced.items()}
    assert means.keys() == {"temperature", "precipitation"}
    assert means["temperature"] == pytest.approx(np.arange(130) + 0.5)
    assert means["precipitation"] == pytest.approx(1)


def test_the_rules_see_a_days_mean_only_when_the_day_has_ended():
    assert splice([station(0, 1, DAY_NS)])["temperature"].times_ns.tolist() == [DAY_NS - 1]


def test_months_and_a_station_that_cannot_be_levelled_are_left_out():
    stations = {
        "long": station(0, 100, DAY_NS),
        "later": station(95, 130, DAY_NS),
        "monthly": station(0, 300, 30 * DAY_NS),
    }
    assert splice(stations.values())["temperature"].values.size == 100
    assert unused_stations(stations).keys() == {"later", "monthly"}


def daily(readings, variable, days):
    days_ns = np.arange(days) * DAY_NS
    return splice([readings])[variable].mean_between(days_ns, days_ns + DAY_NS)


def test_snow_is_the_gain_in_snow_water_or_else_the_water_in_the_snowfall():
    water_mm = np.array([100, 124, 110, np.nan, 200, 248])
    fall_cm = np.array([np.nan, 70, np.nan, 7, np.nan, np.nan])
    snowy = station(0, 6, DAY_NS)._replace(snow_water_mm=water_mm, snowfall_cm=fall_cm)
    mm_a_day = [np.nan, 24, 0, 10, np.nan, 48]
    assert 24 * daily(snowy, "snow", 6) == pytest.approx(mm_a_day, nan_ok=True)


def test_a_snow_pillows_daily_swing_is_no_snow():
    swing_mm = 500 + 10 * np.sin(2 * np.pi * np.arange(120) / 24)
    pillow = station(0, 5, HOUR_NS)._replace(snow_water_mm=swing_mm)
    assert daily(pillow, "snow", 5)[2:] == pytest.approx(0, abs=0.01)


def test_melt_is_in_degree_days_of_the_hours_above_freezing():
    freezing = station(0, 2, HOUR_NS)._replace(temperature_c=np.tile([-6.0, 4.0], 24))
    assert daily(freezing, "melt", 2).tolist() == [2, 2]
