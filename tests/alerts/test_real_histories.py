"""The rules on real histories, with the default settings. `make bench ONLY=alerts` has the rest."""

from dataclasses import replace
from functools import cache

import numpy as np

from pillan.alerts.alert import NEWS, alerts_from
from pillan.alerts.backtest import backtest
from pillan.alerts.engine import Engine
from pillan.alerts.history import Events, Found, History
from pillan.alerts.state import State
from pillan.model.alert_level import Level
from pillan.model.classes import EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, parse_time
from pillan.science.rates.bins import Coverage
from pillan.settings.rules import RuleSettings
from tests.support import real_histories as real
from tests.support.histories import rows_of
from tests.support.real_histories import between

DEFAULTS = RuleSettings()


@cache
def st_helens_alerts():
    """From 1983, since the rules remember twelve years."""
    history = real.st_helens()
    engine = Engine(history, DEFAULTS, State.starting(parse_time("1983-01-01")))
    return alerts_from(engine.advance(history.exposed.extent.end_ns))


def open_at(alerts, time):
    time_ns = parse_time(time)
    [alert] = (a for a in alerts if a.opened_ns <= time_ns < (a.closed_ns or time_ns + 1))
    return alert


def test_five_quiet_histories_seldom_alert():
    years = Coverage([between("1996-01-01", "2004-09-23"), between("2009-06-01", "2023-01-01")])
    runs = [(st_helens_alerts(), years)]
    for history in (real.vesuvius(), *map(real.repeaters, ("baker", "sthelens", "rainier"))):
        runs.append((backtest(history, DEFAULTS), history.exposed))
    false = [a for alerts, quiet in runs for a in alerts if quiet.contains(np.array(a.opened_ns))]
    assert len(false) <= 50
    assert sum(each.level is not Level.ADVISORY for each in false) <= 16
    under_alert_ns = sum(each.closed_ns - each.opened_ns for each in false)
    assert under_alert_ns <= 0.05 * sum(quiet.duration_ns for _, quiet in runs)


def test_st_helens_alerts_on_the_afternoon_of_23_september_2004():
    alert = open_at(st_helens_alerts(), "2004-09-23T14:00")
    assert parse_time("2004-09-23") < alert.warning_ns <= parse_time("2004-09-23T18:00")
    assert alert.closed_ns > parse_time("2005-09-01")


def test_la_palma_alerts_a_week_before_it_erupts():
    alert = open_at(backtest(real.la_palma(), DEFAULTS), "2021-09-12T23:59")
    assert parse_time("2021-09-11") < alert.warning_ns <= parse_time("2021-09-14T06:00")
    assert alert.closed_ns > parse_time("2021-12-13")


def test_redoubt_is_under_alert_in_january_and_told_again_in_march():
    history = real.redoubt()
    start_ns, end_ns = history.exposed.extent
    transitions = Engine(history, DEFAULTS, State.starting(start_ns)).advance(end_ns)
    assert open_at(alerts_from(transitions), "2009-01-25T18:00").critical_ns < parse_time(
        "2009-03-23"
    )
    swarm = between("2009-03-20", "2009-03-22")
    assert any(t.change in NEWS and swarm.start_ns < t.time_ns < swarm.end_ns for t in transitions)


def test_campi_flegrei_is_not_always_under_alert_as_it_grows_restless():
    alerts = backtest(real.flegrei(), DEFAULTS)
    assert len(alerts) <= 40
    assert open_at(alerts, "2025-02-18").level is not Level.ADVISORY


def test_rainiers_ice_wakes_nobody_and_hides_no_swarm():
    ice = real.repeaters("rainier", EventClass.ICEQUAKE)
    start_ns = parse_time("2020-02-08T06:00")  # in its largest burst
    swarm = rows_of(start_ns + np.arange(200) * (HOUR_NS // 20), Found.CATALOGUE, EventClass.VT)
    planted, span = Events.from_rows(swarm), Span(start_ns, start_ns + DAY_NS)
    mixed = Events(*map(np.append, vars(ice.events).values(), vars(planted).values()))
    alerts = backtest(replace(ice, events=mixed[np.argsort(mixed.times_ns)]), DEFAULTS)
    [unrest] = (each for each in alerts if not each.rule.startswith("icequake"))
    [alone] = backtest(History(planted, catalogue=ice.catalogue), DEFAULTS, None, *span)
    assert unrest.opened_ns == alone.opened_ns < start_ns + HOUR_NS
    assert {each.level for each in alerts if each is not unrest} == {Level.ADVISORY}
