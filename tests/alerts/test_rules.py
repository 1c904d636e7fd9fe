"""Each rule and the life cycle, on evenly spaced events whose answer can be counted."""

import numpy as np
import pytest

from pillan.alerts.engine import Engine
from pillan.alerts.history import Events, Found, History
from pillan.alerts.state import State
from pillan.model.alert import Change, Level, alerts_from
from pillan.model.classes import EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS
from pillan.science.rates.bins import Coverage
from pillan.science.rates.series import Series
from pillan.settings.rules import RuleSettings
from tests.support.histories import rows_of


def steady(first_day, last_day, per_day, **kind):
    return rows_of(
        range(int(first_day * DAY_NS), int(last_day * DAY_NS), DAY_NS // per_day), **kind
    )


def run(rows, days=100, outage=(0, 0), classes=None, **known):
    exposed = Coverage([Span(0, days * DAY_NS)]) - Coverage(
        [Span(*(int(d * DAY_NS) for d in outage))]
    )
    events = Events.from_rows(rows)
    history = History(events[exposed.contains(events.times_ns)], detector=exposed, **known)
    return Engine(history, RuleSettings(), State.starting(0), classes).advance(days * DAY_NS)


def of_activity(transitions):
    return [each for each in transitions if each.rule != "network"]


NORMAL = steady(0, 100, 4)
SWARM = steady(60, 60.25, 480)


def test_with_no_history_six_events_in_an_hour_are_provisional():
    [opened] = run(rows_of(np.arange(6) * 5 * MINUTE_NS), days=1)
    assert (opened.time_ns, opened.rule, opened.provisional) == (26 * MINUTE_NS, "lp-rate", True)
    assert opened.message == (
        "6 LP events in the last hour (43 % of it recorded), against a provisional limit of 6; "
        "there is no history yet to say what is normal."
    )
    assert run(rows_of(np.arange(5) * MINUTE_NS), days=1) == []


def test_a_busy_normal_is_learnt_within_days():
    [alert] = alerts_from(run(steady(0, 100, 113)))
    assert (alert.level, alert.provisional) == (Level.ADVISORY, True)
    assert alert.closed_ns < 4 * DAY_NS


def test_a_swarm_is_one_alert_that_closes_and_stays_closed():
    transitions = run(NORMAL + SWARM)
    [alert] = alerts_from(transitions)
    assert len(transitions) <= 4
    assert 0 < alert.opened_ns - 60 * DAY_NS < HOUR_NS
    assert 62 * DAY_NS < alert.closed_ns < 67 * DAY_NS
    assert alert.level is Level.WARNING
    assert "LP events in the last" in alert.message
    assert "ordinary range" in alert.note
    assert alert.opening_message == transitions[0].message != alert.message
    assert alert.opened_ns < alert.escalated_ns == transitions[-2].time_ns


def test_people_hear_again_when_the_rate_triples_and_at_the_ceiling():
    rows = NORMAL + steady(60, 62, 100) + steady(62, 63, 650) + steady(63, 63.1, 2000)
    told = [each for each in run(rows) if each.change is Change.ESCALATED]
    on_day = {day: [t.level for t in told if t.time_ns // DAY_NS == day] for day in (61, 62, 63)}
    assert on_day[61] == []
    assert on_day[62] == [Level.WARNING]
    assert on_day[63][-1] is Level.CRITICAL


def test_a_repeat_names_the_window_in_which_the_rate_tripled():
    *_, again, _ = run(NORMAL + steady(60, 62, 100) + steady(62, 62.1, 500))
    assert (again.change, again.time_ns // HOUR_NS) == (Change.ESCALATED, 62 * 24)
    assert "in the last hour" in again.message


def test_another_class_is_news_within_the_same_alert():
    transitions = run(NORMAL + steady(60, 64, 200) + steady(62, 63, 48, event_class=EventClass.VT))
    assert len(alerts_from(transitions)) == 1
    assert any(t.change is Change.ESCALATED and "VT events" in t.message for t in transitions)


def test_the_ceiling_holds_whatever_is_normal():
    [alert] = alerts_from(run(steady(0, 50, 800), days=50))
    assert (alert.level, alert.closed_ns) == (Level.CRITICAL, None)


def test_regional_earthquakes_and_noise_raise_nothing():
    others = [EventClass.REGIONAL, EventClass.NOISE]
    assert not run([row for c in others for row in steady(60, 61, 2000, event_class=c, family=1)])


def test_an_outage_is_told_and_its_end_is_no_rise():
    opened, closed = run(steady(0, 100, 10), outage=(50, 80))
    assert (opened.rule, opened.time_ns) == ("network", 50 * DAY_NS + 23 * MINUTE_NS)
    assert (closed.change, closed.time_ns) == (Change.CLOSED, 80 * DAY_NS + 23 * MINUTE_NS)


def test_an_outage_does_not_close_an_alert():
    transitions = of_activity(run(NORMAL + SWARM, outage=(60.2, 80)))
    assert any(each.message.startswith("Cannot tell") for each in transitions)
    assert transitions[-1].change is Change.CLOSED
    assert transitions[-1].time_ns >= 82 * DAY_NS


def test_a_raised_amplitude_keeps_an_alert_open():
    hours_ns = np.arange(0, 100 * DAY_NS, HOUR_NS)
    tremor = (hours_ns >= 60 * DAY_NS) & (hours_ns < 75 * DAY_NS)
    *_, doubt, closed = run(NORMAL + SWARM, amplitude=Series(hours_ns, np.where(tremor, 5.0, 1.0)))
    assert "amplitude" in doubt.message
    assert (closed.change, closed.time_ns // DAY_NS) == (Change.CLOSED, 75)


@pytest.mark.parametrize(("per_day", "rules"), [(700, set()), (900, {"rate-ceiling"})])
def test_a_new_template_is_no_rise_but_its_events_count_towards_the_ceiling(per_day, rules):
    rows, matches = NORMAL + steady(0, 100, 2, family=1), {"family": 1, "found": Found.TEMPLATE}
    for transitions in (
        run(rows + steady(60, 100, per_day, **matches)),
        run(rows + steady(30, 100, per_day, **matches), scanned_from_ns={1: 30 * DAY_NS}),
    ):
        assert {cause.rule for each in alerts_from(transitions) for cause in each.causes} == rules


def test_matches_too_close_for_the_trigger_count_in_the_rate_of_their_class():
    swarm = steady(60, 60.01, 14_400, family=1, found=Found.TEMPLATE)
    [alert] = alerts_from(run(NORMAL + swarm, days=61))
    assert (alert.rule, alert.opened_ns) == ("lp-rate", 60 * DAY_NS + MINUTE_NS)
    assert alert.critical_ns == 60 * DAY_NS + 6 * MINUTE_NS


def test_matches_show_a_family_speeding_up():
    matches = {"family": 1, "found": Found.TEMPLATE}
    opened = run(NORMAL + steady(30, 60, 20, **matches) + steady(60, 61, 200, **matches))[0]
    assert (opened.rule, opened.observed, opened.expected) == ("family", 60, 20)
    assert opened.message.startswith("Family 1 is speeding up")


def test_a_family_that_the_scan_did_not_find_before_is_new():
    rows = NORMAL + steady(60, 100, 50, family=2, found=Found.TEMPLATE)
    [alert] = alerts_from(run(rows, scanned_from_ns={2: 30 * DAY_NS}))
    assert alert.message.startswith("Family 2 is new")
    assert alert.closed_ns < 70 * DAY_NS


def test_an_icequake_family_leaves_the_lp_rate_and_keeps_its_own_rule():
    vt = steady(0, 100, 100, event_class=EventClass.VT)
    rows, lp = NORMAL + vt + steady(60, 61, 60, family=3), frozenset({EventClass.LP})
    assert run(rows, classes=lp)[0].rule == "lp-rate"
    assert not run(rows, classes=lp, labels={3: "Icequake"})
    assert alerts_from(run(rows, labels={3: "icequake"}))[-1].rule == "icequake-family"


def test_a_crisis_that_outlasts_the_first_30_days_is_not_learnt_as_normal():
    [alert] = alerts_from(run(steady(0, 130, 2) + steady(25, 130, 60), days=130))
    assert alert.opened_ns < 26 * DAY_NS
    assert (alert.level, alert.closed_ns) == (Level.WARNING, None)


def test_a_message_says_what_it_does_not_know():
    opened = run(NORMAL + SWARM, days=61)[0]
    assert opened.message.endswith("; no effect of the season or the weather is known.")
    earlier = Coverage([Span(-400 * DAY_NS, 0)])
    [opened] = run(rows_of(np.arange(6) * 5 * MINUTE_NS), days=1, catalogue=earlier)
    assert "the detector is new" in opened.message
