"""The tremor rule on RSAM series: real ones, and simulated ones."""

import numpy as np
import pytest

from pillan.alerts.backtest import backtest
from pillan.alerts.engine import Engine
from pillan.alerts.state import State
from pillan.model.alert_level import Level
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, parse_time
from pillan.science.rates.bins import Coverage
from pillan.settings.rules import RuleSettings
from tests.support.rsam import DOME_COLLAPSE_NS, montserrat_rsam, rsam_history, ruapehu

START_NS = parse_time("2020-01-01")


def simulated(step_ns, *stations, offset_ns=0, **options):
    times_ns = START_NS + offset_ns + step_ns * np.arange(len(stations[0]))
    series = {f"XX.S{k}": (times_ns, np.array(each, float)) for k, each in enumerate(stations)}
    return rsam_history(series, step_ns, **options)


def alerts_of(history, **rules):
    return backtest(history, RuleSettings(**rules))


def day(time_ns):
    return (time_ns - START_NS) / DAY_NS


def test_montserrat_is_critical_before_its_dome_collapses():
    (alert,) = alerts_of(montserrat_rsam())
    assert parse_time("2003-07-12") < alert.opened_ns < alert.warning_ns < alert.critical_ns
    assert alert.critical_ns < DOME_COLLAPSE_NS - HOUR_NS


def test_ruapehu_alerts_before_2022_and_seldom_else():
    history = ruapehu()
    alerts, unrest = alerts_of(history), Coverage(history.unrest)
    spans = [Span(each.opened_ns, each.closed_ns) for each in alerts]
    false = [each for each in spans if not unrest.within(each)]
    assert Coverage(spans).contains(np.array([history.unrest[-1].start_ns])).all()
    assert len(false) <= 16
    assert max(each.duration_ns for each in false) < 45 * DAY_NS
    assert Coverage(false).duration_ns < 0.05 * history.recorded.duration_ns


@pytest.mark.parametrize(
    ("step_min", "offset_min", "needed"),
    [(1, 0, 10), (3, 0, 4), (7, 2, 2), (10, 5, 2), (60, 0, 2), (360, 0, 2), (1440, 660, 2)],
)
def test_a_level_must_last_and_is_known_at_the_end_of_its_step(step_min, offset_min, needed):
    step_ns, offset_ns, calm = step_min * MINUTE_NS, offset_min * MINUTE_NS, [1] * 130
    brief = simulated(step_ns, calm + [40] * (needed - 1) + calm, offset_ns=offset_ns)
    assert alerts_of(brief) == []
    (alert,) = alerts_of(simulated(step_ns, calm + [40] * needed, offset_ns=offset_ns))
    assert alert.critical_ns == START_NS + offset_ns + (130 + needed) * step_ns
    assert "It is raised at XX.S0." in alert.message
    assert "This is from imported RSAM." in alert.message


def test_as_many_stations_must_rise_as_the_series_has_up_to_three():
    calm, risen, ended = [1] * 99, [1] * 90 + [5] * 9, [1] * 30 + [0] * 69
    for stations, count in [
        ((risen, calm), 0),
        ((risen, risen), 1),
        ((risen, risen, calm, calm), 0),
        ((risen, risen, risen, calm), 1),
        ((risen, ended, ended), 1),
    ]:
        assert len(alerts_of(simulated(HOUR_NS, *stations))) == count


@pytest.mark.parametrize(("gain", "dips"), [(8, 0), (8, 0.1), (100, 0), (1 / 8, 0)])
def test_a_splice_or_a_new_level_holds_no_alert_for_long(gain, dips):
    rng = np.random.default_rng(1)
    values = rng.lognormal(0, 0.3, 400)
    values[100:] *= np.where(rng.random(300) < dips, 1, gain)
    values[350:355] = 20 * gain
    *spliced, later = alerts_of(simulated(DAY_NS, values))
    assert [day(each.closed_ns) < 150 for each in spliced] == [True] * (gain > 1)
    assert day(later.opened_ns) == 352


def test_named_unrest_is_not_learnt_however_long_it_lasts():
    values, unrest = [1] * 50 + [5] * 120 + [1] * 60, [Span(START_NS + 60 * DAY_NS, 2**62)]
    (learnt,), (named,) = (alerts_of(simulated(DAY_NS, values, unrest=e)) for e in ([], unrest))
    assert day(learnt.closed_ns) < 100 < 170 < day(named.closed_ns)


def bursts(*ratios):
    return [value for ratio in ratios for value in [1] * 57 + [ratio] * 3] + [1] * 20


@pytest.mark.parametrize(
    ("usual", "last", "level"),
    [
        (6, 5, None),
        (6, 7, "advisory"),
        (50, 12, "advisory"),
        (12, 15, "warning"),
        (50, 30, "critical"),
    ],
)
def test_its_own_past_lowers_a_level_by_one_at_most(usual, last, level):
    found = alerts_of(simulated(DAY_NS, bursts(*[usual] * 5, last)))
    assert next((each.level for each in found if day(each.opened_ns) > 350), None) == level


def test_an_alert_ranks_its_burst_among_the_earlier_ones():
    alert = alerts_of(simulated(DAY_NS, bursts(4, 4, 20, 4, 4, 8)))[-1]
    assert "One burst in the 11 months on record was larger." in alert.message
    assert alert.causes[0].return_period_years == pytest.approx(11 / 12, abs=0.05)


def test_more_false_alerts_may_be_asked_for():
    history = simulated(DAY_NS, bursts(6, 6, 6, 6, 6, 5))
    assert [len(alerts_of(history, false_alerts_per_year=each)) for each in (0.5, 12)] == [2, 6]


def test_neither_the_future_nor_forgetting_changes_a_verdict():
    values = np.random.default_rng(3).lognormal(0, 1.2, 500)
    whole, rules = simulated(DAY_NS, values), RuleSettings()
    expected = Engine(whole, rules, State.starting(START_NS)).advance(START_NS + 500 * DAY_NS)
    assert Level.ADVISORY in {each.level for each in expected}
    state, found = State.starting(START_NS), []
    for days in range(100, 501, 100):
        past = simulated(DAY_NS, values[:days])
        past.forget(state.cursor_ns)
        found += Engine(past, rules, state).advance(START_NS + days * DAY_NS)
    assert found == expected
