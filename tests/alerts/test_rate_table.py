import numpy as np
import pytest

from pillan.alerts.history import History
from pillan.alerts.rate_table import correlations_of, rates_of
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, parse_time
from pillan.science.rates.bins import Coverage, bin_edges
from pillan.simulate.history import Regime, simulate_history
from tests.support.histories import catalogued

SPAN = Span(parse_time("2013-01-01"), parse_time("2018-01-01"))
LAST_YEAR = Span(parse_time("2017-01-01"), SPAN.end_ns)
SIMULATED = simulate_history(SPAN, 2)


@pytest.mark.parametrize("width_ns", [HOUR_NS, 3 * HOUR_NS, DAY_NS])
def test_the_range_holds_most_counts(width_ns):
    rows = rates_of(catalogued(SIMULATED), SIMULATED.times_ns, bin_edges(LAST_YEAR, width_ns))
    total = np.sum(SIMULATED.times_ns >= LAST_YEAR.start_ns)
    assert len(rows) == LAST_YEAR.duration_ns // width_ns
    assert sum(row.events for row in rows) == total
    assert sum(row.expected for row in rows) == pytest.approx(total, rel=0.12)
    assert 0.94 < np.mean([r.expected_low <= r.events <= r.expected_high for r in rows]) < 0.997
    assert sum(row.normal for row in rows) == pytest.approx(total, rel=0.12)
    assert 0.94 < np.mean([r.normal_low <= r.events <= r.normal_high for r in rows]) < 0.997


def test_rows_do_not_depend_on_later_events_or_on_the_span_asked_for():
    history, week = catalogued(SIMULATED), Span(LAST_YEAR[0], LAST_YEAR[0] + 7 * DAY_NS)
    past_ns = SIMULATED.times_ns[SIMULATED.times_ns < week.end_ns]
    whole = rates_of(history, SIMULATED.times_ns, bin_edges(LAST_YEAR, DAY_NS))
    assert rates_of(history, past_ns, bin_edges(week, DAY_NS)) == whole[:7]


def test_a_days_own_events_change_only_later_days_forecasts_and_no_normal():
    history, days = catalogued(SIMULATED), Span(LAST_YEAR[0], LAST_YEAR[0] + 20 * DAY_NS)
    swarm_ns = np.arange(days.start_ns + DAY_NS, days.end_ns, HOUR_NS // 10)
    quiet = rates_of(history, SIMULATED.times_ns, bin_edges(days, DAY_NS))
    rows = rates_of(
        history, np.sort(np.append(SIMULATED.times_ns, swarm_ns)), bin_edges(days, DAY_NS)
    )
    assert [row.expected for row in rows[:2]] == [row.expected for row in quiet[:2]]
    assert rows[-1].expected > 5 * quiet[-1].expected
    assert [row.normal for row in rows] == [row.normal for row in quiet]
    assert all(row.events > row.normal_high for row in rows[1:])


def test_daily_counts_and_a_catalogue_each_have_their_own_level():
    counts_ns = np.repeat(DAY_NS * np.arange(1, 101) - 1, 50)
    times_ns = np.append(counts_ns, np.arange(100 * DAY_NS, 200 * DAY_NS, DAY_NS // 2))
    first, second = Span(0, 100 * DAY_NS), Span(100 * DAY_NS, 200 * DAY_NS)
    history = History(counted=Coverage([first]), catalogue=Coverage([second]))
    rows = rates_of(history, times_ns, bin_edges(Span(0, 200 * DAY_NS), DAY_NS))
    for row, level in ((rows[99], 50), (rows[199], 2)):
        assert (row.expected, row.normal) == pytest.approx((level, level), rel=0.02)


def test_a_gap_lowers_the_expectation_and_no_exposure_has_none():
    times_ns = np.arange(0, 100 * DAY_NS, HOUR_NS)
    history = History(detector=Coverage([Span(0, 100 * DAY_NS + 6 * HOUR_NS)]))
    rows = rates_of(history, times_ns, bin_edges(Span(0, 102 * DAY_NS), DAY_NS))
    assert rows[0].expected is None
    assert [row.exposure for row in rows[-3:]] == [1, 0.25, 0]
    assert [row.expected for row in rows[-3:-1]] == pytest.approx([24, 6], rel=0.01)
    assert rows[-1].expected is None


def test_the_detector_gets_its_own_level_and_the_catalogues_season():
    detected = simulate_history(SPAN, 2, Regime(events_per_day=7 * 3.8)).times_ns
    history = catalogued(SIMULATED)
    history.detector = Coverage([LAST_YEAR])
    before = SIMULATED.times_ns[SIMULATED.times_ns < LAST_YEAR.start_ns]
    times_ns = np.concatenate([before, detected[detected >= LAST_YEAR.start_ns]])
    winter = Span(parse_time("2017-06-01"), parse_time("2017-09-01"))
    rows = rates_of(history, times_ns, bin_edges(winter, DAY_NS))
    assert sum(r.expected for r in rows) == pytest.approx(sum(r.events for r in rows), rel=0.25)
    temperature = correlations_of(history, times_ns)[0]
    assert (temperature.significant, temperature.lag_days) == (True, 2)
