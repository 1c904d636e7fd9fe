"""Each rule and the life cycle, on evenly spaced events whose answer can be counted."""

import numpy as np
import pytest

from pillan.alerts.alert import Change, alerts_from
from pillan.alerts.backtest import backtest
from pillan.alerts.engine import Engine
from pillan.alerts.history import Events, Found, History
from pillan.alerts.state import State
from pillan.model.alert_level import Level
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


def test_an_icequake_family_leaves_the_lp_rate_and_keeps_its_own_advisory():
    vt = steady(0, 100, 100, event_class=EventClass.VT)
    rows, lp = NORMAL + vt + steady(60, 61, 2000, family=3), frozenset({EventClass.LP})
    assert run(rows, classes=lp)[0].rule == "lp-rate"
    assert not run(rows, classes=lp, labels={3: "Icequake"})
    [_, ice] = alerts_from(run(rows, labels={3: "icequake"}))
    assert (ice.level, ice.opened_ns // DAY_NS) == (Level.ADVISORY, 60)
    assert {each.rule for each in ice.causes} == {"icequake-rate", "icequake-family"}


def test_a_swarm_beside_icequakes_opens_an_alert_of_its_own_as_early_as_without():
    ice = steady(59, 63, 3000, event_class=EventClass.ICEQUAKE)
    on_ice, beside = alerts_from(run(NORMAL + SWARM + ice))
    [alone] = alerts_from(run(NORMAL + SWARM))
    assert (on_ice.rule, on_ice.level) == ("icequake-rate", Level.ADVISORY)
    assert (beside.rule, beside.opened_ns, beside.level) == ("lp-rate", alone.opened_ns, "warning")


def test_a_crisis_that_outlasts_the_first_30_days_stays_open_for_seven_weeks():
    [alert] = alerts_from(run(steady(0, 130, 2) + steady(25, 130, 60), days=130))
    assert alert.opened_ns < 26 * DAY_NS
    assert (alert.level, alert.closed_ns > 74 * DAY_NS) == (Level.WARNING, True)


@pytest.mark.parametrize("crisis", [(0, 12, 500), (0, 20, 120), (8, 25, 200)])
def test_a_crisis_in_the_first_30_days_is_not_learnt_as_normal(crisis):
    later = alerts_from(run(NORMAL + steady(*crisis) + SWARM, days=61))[-1]
    assert 0 < later.opened_ns - 60 * DAY_NS < HOUR_NS
    assert later.causes[0].normal_per_day < 10


@pytest.mark.parametrize(("per_day", "most_days"), [(20, 50), (40, 60), (100, 80)])
def test_a_lasting_level_ends_its_alert_and_a_further_rise_opens_another(per_day, most_days):
    rows = rows_of(np.arange(797) * (251 * DAY_NS // 1000)) + steady(200, 340, per_day)
    rows += steady(330, 332, 6 * per_day)
    first, second = alerts_from(run(rows, days=340))
    assert 21 * DAY_NS < first.closed_ns - first.opened_ns < most_days * DAY_NS
    assert "new normal" in first.note
    assert 330 * DAY_NS < second.opened_ns < 331 * DAY_NS


def test_known_unrest_never_becomes_normal():
    rows, unrest = steady(0, 200, 4) + steady(200, 400, 40), [Span(201 * DAY_NS, 999 * DAY_NS)]
    [alert] = alerts_from(run(rows, days=400, unrest=unrest))
    assert alert.closed_ns is None


def bursts(sizes, every_days):
    """Each takes six hours, on a background of one event in four days."""
    rows = rows_of(np.arange(0, (len(sizes) + 1) * every_days, 4) * DAY_NS)
    for k, size in enumerate(sizes, start=1):
        rows += rows_of(k * every_days * DAY_NS + np.arange(size) * (6 * HOUR_NS // size))
    return rows


def test_a_burst_alerts_where_it_is_rare_and_not_where_it_is_common():
    def alerts_after(sizes):
        found = alerts_from(run(bursts(sizes, 64), days=64 * len(sizes) + 10))
        return [each for each in found if each.opened_ns >= 64 * len(sizes) * DAY_NS]

    usual = np.random.default_rng(0).integers(30, 60, 17).tolist()
    assert alerts_after([*usual, 25]) == []
    [rare], [record] = alerts_after([*[3] * 17, 25]), alerts_after([*usual, 200])
    assert rare.level is record.level is Level.WARNING
    assert "the largest burst in the 3 years on record" in record.message
    assert record.causes[0].return_period_years == pytest.approx(3.05, abs=0.05)


def test_a_crisis_that_nobody_named_does_not_hide_a_large_swarm():
    found = alerts_from(run(bursts([500, 300, 400, 350, 450, 200], 64), days=390))
    assert [each.opened_ns // (64 * DAY_NS) for each in found] == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("unlike", "words"),
    [
        ({"magnitude": 3.0}, "times the usual moment"),
        ({"depth_km": 25.0}, "a place or depth"),
        ({"family": 2}, "new families"),
    ],
)
def test_a_burst_alerts_sooner_if_its_events_are_unlike_the_past(unlike, words):
    usual = {"magnitude": 0.5, "depth_km": 2.0, "latitude": 46.2, "longitude": -122.2, "family": 1}
    past = [row._replace(**usual) for row in steady(0, 400, 7)]
    burst = [row._replace(**usual) for row in steady(390.5, 391.5, 72)]
    [alike] = alerts_from(run(past + burst, days=400))
    [alert] = alerts_from(run(past + [row._replace(**unlike) for row in burst], days=400))
    assert alert.opened_ns < alike.opened_ns
    assert words not in alike.message
    assert words in alert.message


def test_a_sudden_silence_after_a_long_raised_rate_is_a_warning():
    def told(rows, **known):
        return [t for t in run(rows, **known) if t.cause and t.cause.rule == "quiescence"]

    raised = steady(0, 80, 4) + steady(60, 80, 200)
    [silence] = told(raised)
    assert (silence.change, silence.level) == (Change.ESCALATED, Level.WARNING)
    assert silence.time_ns == 80 * DAY_NS + 6 * HOUR_NS
    assert silence.message.startswith("Sudden quiescence: 0 events in the last 6 hours, after 7")
    assert not told(raised, outage=(80, 100))
    assert not told(NORMAL + steady(60, 62, 400))
    fading = [row for day in range(20) for row in steady(80 + day, 81 + day, 150 >> day // 2 or 1)]
    assert not told(raised + fading)


def test_daily_counts_are_judged_when_their_day_is_over():
    days = np.concatenate([np.repeat(np.arange(100), 3), np.full(100, 80)])
    events = Events.from_rows(rows_of((days + 1) * DAY_NS - 1, Found.COUNTED))
    history = History(events, counted=Coverage([Span(0, 100 * DAY_NS)]))
    [alert] = backtest(history, RuleSettings())
    assert (alert.opened_ns, alert.level, alert.observed) == (81 * DAY_NS, Level.WARNING, 103)


def test_a_message_says_what_it_does_not_know():
    opened = run(NORMAL + SWARM, days=61)[0]
    assert "; no effect of the season or the weather is known." in opened.message
    earlier = Coverage([Span(-400 * DAY_NS, 0)])
    [opened] = run(rows_of(np.arange(6) * 5 * MINUTE_NS), days=1, catalogue=earlier)
    assert "the detector is new" in opened.message


def test_a_record_without_its_eruption_says_so():
    rows, unrest = steady(0, 400, 4) + steady(390, 391, 200), [Span(200 * DAY_NS, 210 * DAY_NS)]
    [alert] = alerts_from(run(rows, days=392, unrest=unrest))
    assert "largest burst in the 8 months on record outside known unrest." in alert.message


def test_a_day_of_25_hours_in_daily_counts_is_no_silence():
    def rules(counts, long_day):
        ends_ns = (np.arange(100) + 1) * DAY_NS + (np.arange(100) >= long_day) * HOUR_NS
        events = Events.from_rows(rows_of(np.repeat(ends_ns - 1, counts), Found.COUNTED))
        history = History(events, counted=Coverage([Span(0, 100 * DAY_NS)]))
        transitions = Engine(history, RuleSettings(), State.starting(0)).advance(100 * DAY_NS)
        return {each.cause.rule for each in transitions if each.cause}

    assert "quiescence" not in rules([3] * 80 + [100] * 20, long_day=90)
    assert "quiescence" in rules([3] * 80 + [100] * 15 + [0] * 5, long_day=100)
