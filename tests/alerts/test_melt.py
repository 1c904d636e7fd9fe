"""The rules and `correlate` on simulated years whose form the model does not share."""

import numpy as np
import pytest

from pillan.alerts.backtest import backtest
from pillan.alerts.history import Events, Found, History
from pillan.alerts.rate_table import correlations_of
from pillan.model.time import DAY_NS, HOUR_NS
from pillan.science.rates.bins import Coverage
from tests.alerts.test_backtest import DEFAULTS, LP, between, opened_in
from tests.support.histories import rows_of
from tests.support.melt import ZONE, clustered, melt, planted

MIDWINTER, SWARM = between("2016-07-10", "2016-07-24"), between("2018-02-10T14:24", "2018-02-12")
WARM_SUMMER, CLIMB = between("2018-12-15", "2019-03-15"), between("2020-03-01", "2021-01-01")


def history_of(years, times_ns):
    events = Events.from_rows(rows_of(np.sort(times_ns), Found.CATALOGUE))
    return History(events, catalogue=Coverage([years.span]), weather=years.weather, zone=ZONE)


def eight_years(seed):
    """The rate is about 7.3 a day in midsummer and 1.7 in midwinter."""
    years = melt(seed, 2922, WARM_SUMMER)
    times_ns = [
        clustered(years.per_day, seed),
        planted(MIDWINTER, 7.3 - 1.7, seed),
        planted(SWARM, 460, seed),
        planted(CLIMB, 30, seed, ramp=True),
    ]
    return backtest(history_of(years, np.concatenate(times_ns)), DEFAULTS, LP)


@pytest.mark.parametrize("seed", [0, 1])
def test_eight_years_of_melt(seed):
    alerts = eight_years(seed)
    assert opened_in(alerts, MIDWINTER)
    assert opened_in(alerts, SWARM)[0].opened_ns <= SWARM.start_ns + HOUR_NS
    assert not opened_in(alerts, WARM_SUMMER)
    assert CLIMB.start_ns < alerts[-1].opened_ns < CLIMB.start_ns + 90 * DAY_NS
    assert alerts[-1].closed_ns is None
    assert len(alerts) - sum(len(opened_in(alerts, s)) for s in (MIDWINTER, SWARM, CLIMB)) <= 8


@pytest.mark.parametrize("lag_days", [0, 6])
def test_a_temperature_effect_is_found_at_its_lag(lag_days):
    years, other = melt(0, 1100), melt(1, 1100)
    times_ns = clustered(other.per_day * np.exp(0.1 * np.roll(years.anomaly_c, lag_days)), 0)
    found = {c.variable: c for c in correlations_of(history_of(years, times_ns), times_ns)}
    assert (found["temperature"].lag_days, found["temperature"].significant) == (lag_days, True)
