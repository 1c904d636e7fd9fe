"""The rules on real catalogues and on simulated years, always with the default settings."""

import numpy as np
import pytest

from pillan.alerts.backtest import backtest
from pillan.alerts.history import Events, History
from pillan.model.alert import Level
from pillan.model.classes import LOCAL_CLASSES, EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, format_time, parse_time
from pillan.science.rates.bins import Coverage
from pillan.settings.rules import RuleSettings
from pillan.simulate.history import Regime, Unrest, WarmSpell, simulate_history
from tests.support.histories import catalogued, redoubt, rows_of, st_helens

DEFAULTS = RuleSettings()
LP = frozenset({EventClass.LP})


def between(start, end):
    return Span(parse_time(start), parse_time(end))


def opened_in(alerts, span):
    return [alert for alert in alerts if span.start_ns <= alert.opened_ns < span.end_ns]


def test_st_helens_is_early_in_2004_and_quiet_in_the_quiet_years():
    alerts = backtest(st_helens(), DEFAULTS, LOCAL_CLASSES)
    quiet = [between("1996-01-01", "2004-09-23"), between("2009-06-01", "2023-01-01")]
    assert sum(len(opened_in(alerts, span)) for span in quiet) < 17  # the fixed rule's count
    [eruption] = opened_in(alerts, between("2004-09-23", "2005-09-01"))
    assert eruption.opened_ns <= parse_time("2004-09-23T13:00")
    assert eruption.closed_ns > parse_time("2005-09-01")


def test_redoubts_first_lp_alert_is_on_25_january():
    first = backtest(redoubt(), DEFAULTS, LP)[0]
    assert (first.rule, format_time(first.opened_ns)[:10]) == ("lp-rate", "2009-01-25")


def test_redoubts_march_swarm_has_its_own_alert_before_the_explosions():
    alerts = backtest(redoubt(), DEFAULTS, LOCAL_CLASSES, start_ns=parse_time("2009-03-20"))
    assert opened_in(alerts, between("2009-03-20", "2009-03-22T06:00")) == alerts[:1]
    assert alerts[0].closed_ns > parse_time("2009-03-28")
    assert alerts[0].level is Level.CRITICAL


@pytest.mark.parametrize(("seed", "classes"), [(10, None), (11, LP), (12, LP)])
def test_eight_simulated_years_of_llaima(seed, classes):
    midwinter = between("2016-07-25", "2016-08-08")
    swarm = between("2018-02-10T15:00", "2018-02-12")
    warm_summer = between("2018-12-15", "2019-03-15")
    climb = between("2020-03-01", "2021-01-01")
    # The simulated rate is 6.8 a day in midsummer and 1.7 in midwinter.
    planted = [Unrest(midwinter, 6.8 - 1.7), Unrest(swarm, 460), Unrest(climb, 30, ramp=True)]
    years = between("2013-01-01", "2021-01-01")
    simulated = simulate_history(
        years, seed, unrest=planted, warm_spells=[WarmSpell(warm_summer, 2)]
    )
    alerts = backtest(catalogued(simulated), DEFAULTS, classes)

    assert len(opened_in(alerts, midwinter)) == 1
    [sudden] = opened_in(alerts, swarm)
    assert sudden.opened_ns <= swarm.start_ns + HOUR_NS
    assert not opened_in(alerts, warm_summer)
    assert climb.start_ns < alerts[-1].opened_ns < climb.start_ns + 90 * DAY_NS
    assert alerts[-1].closed_ns is None
    assert len(alerts) - sum(len(opened_in(alerts, each.span)) for each in planted) <= 4


@pytest.mark.parametrize("switch", ["2016-02-01", "2016-06-01", "2016-08-01"])
def test_a_detector_that_counts_seven_times_more_raises_no_lasting_alert(switch):
    before = between("2013-01-01", switch)
    after = Span(before.end_ns, before.end_ns + 400 * DAY_NS)
    history = catalogued(simulate_history(before, 3))
    detected = simulate_history(after, 4, Regime(events_per_day=7 * 3.8))
    history.update(
        after, events=rows_of(detected.times_ns), detector=[after], weather=detected.weather
    )
    alerts = backtest(history, DEFAULTS, LP, start_ns=after.start_ns)
    assert len(alerts) <= 2
    assert all(a.provisional and a.closed_ns < a.opened_ns + 4 * DAY_NS for a in alerts)


def test_a_rate_that_stays_up_for_over_a_year_becomes_normal():
    days = np.concatenate([np.arange(0, 800, 1 / 2), np.arange(800, 1800, 1 / 30)])
    history = History(
        Events.from_rows(rows_of((days * DAY_NS).astype(np.int64))),
        detector=Coverage([Span(0, 1800 * DAY_NS)]),
    )
    [alert] = backtest(history, DEFAULTS, LP)
    assert 365 * DAY_NS < alert.closed_ns - alert.opened_ns < 730 * DAY_NS


def test_an_empty_history_has_no_alerts():
    assert backtest(History(), DEFAULTS) == []
