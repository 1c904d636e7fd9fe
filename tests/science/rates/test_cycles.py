from zoneinfo import ZoneInfo

import numpy as np
import pytest

from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, parse_time
from pillan.science.rates.bins import Coverage
from pillan.science.rates.cycles import hour_cycle, year_cycle
from pillan.science.rates.series import Series
from pillan.simulate.history import simulate_history
from tests.support.histories import gorner, read_csv


def test_gorner_peaks_in_the_afternoon_after_the_warmest_hours():
    history, weather = gorner(), read_csv("gorner-2007/weather.csv")
    temperature = Series(
        [parse_time(row["time"]) for row in weather], [row["temperature_c"] for row in weather]
    )
    rows = hour_cycle(history.events.times_ns, history.catalogue, beside=temperature)
    peak = max(rows, key=lambda row: row.rate_per_day)
    assert 14 <= peak.position <= 16
    assert 11 <= max(rows, key=lambda row: row.beside).position <= peak.position
    assert peak.rate_low > min(row.rate_high for row in rows)
    assert sum(row.events for row in rows) == 1460


def test_hours_follow_daylight_saving():
    times_ns = np.array([parse_time("2021-01-10T11:30"), parse_time("2021-07-10T10:30")])
    year = Coverage([Span(parse_time("2021-01-01"), parse_time("2022-01-01"))])
    assert hour_cycle(times_ns, year, ZoneInfo("Europe/Zurich"))[12].events == 2


def test_an_hour_that_was_seldom_recorded_is_not_quiet():
    mornings = (Span(day * DAY_NS, day * DAY_NS + 12 * HOUR_NS) for day in range(10))
    exposed = Coverage([*mornings, Span(0, 20 * HOUR_NS)])
    rows = hour_cycle(np.arange(0, 10 * DAY_NS, HOUR_NS), exposed)
    assert [row.rate_per_day for row in rows] == pytest.approx([24] * 20 + [None] * 4)


def test_the_year_peaks_in_the_simulated_summer():
    span = Span(parse_time("2013-01-01"), parse_time("2021-01-01"))
    rows = year_cycle(simulate_history(span, 0).times_ns, Coverage([span]), bin_days=30)
    assert max(rows, key=lambda row: row.rate_per_day).position == 31
    assert sum(row.exposed_days for row in rows) == pytest.approx(2922)
