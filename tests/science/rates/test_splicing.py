import numpy as np
import pytest

from pillan.model.time import DAY_NS, HOUR_NS
from pillan.science.rates.splicing import Readings, splice, unused_stations


def station(first_day, last_day, step_ns, offset_c=0.0, mm_per_day=24.0):
    """It warms by a degree a day."""
    starts_ns = np.arange(first_day * DAY_NS, last_day * DAY_NS, step_ns)
    warmth_c = (starts_ns + step_ns / 2) / DAY_NS + offset_c
    rain_mm = np.full(starts_ns.size, mm_per_day * step_ns / DAY_NS)
    return Readings(starts_ns, starts_ns + step_ns, warmth_c, rain_mm, np.nan * rain_mm)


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
