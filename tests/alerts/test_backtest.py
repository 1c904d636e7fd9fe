"""The rules on real catalogues and on simulated years, always with the default settings."""

import pytest

from pillan.alerts.backtest import backtest
from pillan.alerts.history import History
from pillan.model.classes import EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, format_time, parse_time
from pillan.settings.rules import RuleSettings
from pillan.simulate.history import Regime, Unrest, WarmSpell, simulate_history
from tests.support.histories import catalogued, redoubt, rows_of

DEFAULTS = RuleSettings()
LP = frozenset({EventClass.LP})


def between(start, end):
    return Span(parse_time(start), parse_time(end))


def opened_in(alerts, span):
    return [alert for alert in alerts if span.start_ns <= alert.opened_ns < span.end_ns]


def test_redoubts_first_lp_alert_is_on_25_january():
    first = backtest(redoubt(), DEFAULTS, LP)[0]
    assert (first.rule, format_time(first.opened_ns)[:10]) == ("lp-rate", "2009-01-25")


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
    first, *further = opened_in(alerts, climb)
    assert first.opened_ns < climb.start_ns + 100 * DAY_NS
    assert further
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


def test_an_empty_history_has_no_alerts():
    assert backtest(History(), DEFAULTS) == []
