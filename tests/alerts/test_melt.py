"""The rules and `correlate` on simulated years whose form the model does not share."""

import numpy as np
import pytest

from pillan.alerts.alert import alerts_from
from pillan.alerts.backtest import backtest
from pillan.alerts.engine import Engine
from pillan.alerts.history import Events, Found, History
from pillan.alerts.rate_table import correlations_of
from pillan.alerts.state import State
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, parse_time
from pillan.science.rates.bins import Coverage, times_within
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


def test_eight_years_of_melt():
    alerts = eight_years(seed=1)
    assert opened_in(alerts, MIDWINTER)
    assert opened_in(alerts, SWARM)[0].opened_ns <= SWARM.start_ns + HOUR_NS
    assert not opened_in(alerts, WARM_SUMMER)
    first, *further = opened_in(alerts, CLIMB)
    assert first.opened_ns < CLIMB.start_ns + 90 * DAY_NS
    assert further
    assert len(alerts) - sum(len(opened_in(alerts, s)) for s in (MIDWINTER, SWARM, CLIMB)) <= 8


@pytest.mark.parametrize("lag_days", [0, 6])
def test_a_temperature_effect_is_found_at_its_lag(lag_days):
    years, other = melt(0, 1100), melt(1, 1100)
    times_ns = clustered(other.per_day * np.exp(0.1 * np.roll(years.anomaly_c, lag_days)), 0)
    found = {c.variable: c for c in correlations_of(history_of(years, times_ns), times_ns)}
    assert (found["temperature"].lag_days, found["temperature"].significant) == (lag_days, True)


def after_a_switch(seed, month, climb_per_day=0):
    """Return the alerts of 13 months in which a detector counts seven times the catalogue's."""
    years, switch_ns = melt(seed, 2300), parse_time(f"2017-{month:02}-01")
    before, after = Span(years.span.start_ns, switch_ns), Span(switch_ns, switch_ns + 395 * DAY_NS)
    history = history_of(years, times_within(clustered(years.per_day, seed - 100), before))
    history.catalogue = Coverage([before])
    found_ns = times_within(clustered(7 * years.per_day, seed - 50), after)
    climb_ns = planted(Span(switch_ns + 90 * DAY_NS, after.end_ns), climb_per_day, seed, ramp=True)
    history.update(after, events=rows_of(np.append(found_ns, climb_ns)), detector=[after])
    engine = Engine(history, DEFAULTS, State.starting(switch_ns), LP)
    return alerts_from(engine.advance(after.end_ns))


def test_a_new_detectors_first_level_is_mended_if_it_was_too_low():
    """Its first weeks are quiet for the season, and give little over half of the true level."""
    alerts = after_a_switch(102, 5)
    assert sum(each.closed_ns - each.opened_ns for each in alerts) < 45 * DAY_NS


def test_a_climb_in_a_new_detectors_first_year_alerts_as_it_goes():
    first, *further = (each for each in after_a_switch(204, 5, 210) if not each.provisional)
    assert first.opened_ns < parse_time("2017-09-01")
    assert further
