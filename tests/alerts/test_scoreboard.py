"""Scores of alerts at known times, and the fixed rule."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.alerts import piton_eruptions
from pillan.alerts.alert import Alert, Change, Transition
from pillan.alerts.facts.causes import BlindNetwork, Recorded
from pillan.alerts.history import Events, Found, History
from pillan.alerts.scoreboard import Group, fixed_rule, score
from pillan.alerts.scoreboard_queries import summary_rows
from pillan.model.alert_level import Level
from pillan.model.classes import LOCAL_CLASSES, EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS
from pillan.science.rates.bins import Coverage
from tests.support import real_histories as real
from tests.support.histories import rows_of


def days(start, end):
    return Span(round(start * DAY_NS), round(end * DAY_NS))


def alert(opened, closed, rule="event-rate", warning=None, critical=None):
    figures = {"rule": rule, "observed": 0}
    cause = (
        BlindNetwork(**figures, window_s=60)
        if rule == "network"
        else Recorded(**figures, expected=None)
    )
    closed_ns, warning_ns, critical_ns = (d and d * DAY_NS for d in (closed, warning, critical))
    first = Alert.opened_by(Transition.of_cause(Change.OPENED, opened * DAY_NS, cause))
    return replace(first, closed_ns=closed_ns, warning_ns=warning_ns, critical_ns=critical_ns)


def catalogue(times_ns, found=Found.CATALOGUE, event_class=EventClass.LP):
    events = Events.from_rows(rows_of(times_ns, found, event_class))
    return History(events, catalogue=Coverage([days(0, 100)]))


# Two years are recorded, around a hole.
HISTORY = History(
    catalogue=Coverage([days(0, 400), days(500, 830.5)]),
    unrest=[days(100, 120), days(125, 130), days(200, 210), days(300, 310), days(420, 430)],
)
ALERTS = [
    alert(10, 20),
    alert(98, 128, warning=101, critical=110),
    alert(203, 204),
    alert(290, 299, warning=290),
    alert(395, 405),
    alert(820, None),
    alert(301, 302, "icequake-rate"),
    alert(303, 304, "icequake-family"),
    alert(305, 306, "network", warning=305),
]


def test_alerts_are_counted_over_the_recorded_time_and_told_from_false_ones():
    own, fixed, ice, health = summary_rows("v", score(HISTORY, ALERTS))
    assert (own["years"], own["alerts"], own["alerts_per_year"]) == (2, 6, 3)
    assert [own[f"{e}_per_year"] for e in ("advisories", "warnings", "criticals")] == [2, 0.5, 0.5]
    # 10 + 30 + 1 + 9 + 5 + 10.5 of 730.5 days, and 24 fewer of the 685.5 quiet ones.
    assert (own["under_alert_percent"], own["quiet_under_alert_percent"]) == (9.0, 6.1)
    assert (own["false_alerts"], own["false_warnings"]) == (4, 1)
    assert own["false_alerts_per_year"] == pytest.approx(4 * 365.25 / 685.5, abs=0.005)
    assert (fixed["alerts"], fixed["unrest_alerted"], fixed["median_lead_h"]) == (0, 0, None)
    assert [(each["alerts"], each["false_alerts"]) for each in (ice, health)] == [
        (2, None),
        (1, None),
    ]


def test_each_recorded_unrest_has_its_lead():
    own = summary_rows("v", score(HISTORY, ALERTS))[0]
    leads = [(e["lead_h"], e["warning_lead_h"], e["carried_over"]) for e in own["leads"]]
    assert leads == [(48, -24, False), (648, 576, True), (-72, None, False), (None, None, False)]
    counts = [own[f"unrest_{each}"] for each in ("periods", "alerted", "alerted_before")]
    assert (counts, own["median_lead_h"]) == ([4, 3, 2], -12)


def test_a_span_scores_its_own_time_and_a_hole_none():
    scores = score(HISTORY, ALERTS, span=days(15, 100))
    own = scores[Group.ACTIVITY]
    assert list(scores)[:2] == [Group.ACTIVITY, Group.FIXED]
    assert own.levels == {Level.ADVISORY: 1, Level.CRITICAL: 1}
    assert (len(own.false_alerts), own.leads) == (1, [])
    assert own.share_standing(own.recorded) == pytest.approx(7 / 85)
    assert score(HISTORY, ALERTS, span=days(410, 490)) == {}


def test_firings_under_a_week_apart_are_one_alert():
    burst_ns = MINUTE_NS * np.arange(6)
    own = fixed_rule(catalogue(np.add.outer(DAY_NS * np.array([1, 7, 15]), burst_ns).ravel()))
    assert [each.span for each in own.alerts] == [
        Span(DAY_NS + 5 * MINUTE_NS, 7 * DAY_NS + HOUR_NS),
        Span(15 * DAY_NS + 5 * MINUTE_NS, 15 * DAY_NS + HOUR_NS),
    ]
    assert own.standing.duration_ns == 3 * 55 * MINUTE_NS


def test_a_lull_of_the_fixed_rule_costs_no_time_and_gives_no_lead():
    history = catalogue(DAY_NS * np.repeat([1, 5, 9], 12))
    history.unrest = [days(2.5, 3), days(5.5, 5.6), days(8, 10)]
    leads_ns = [each.lead_ns for each in fixed_rule(history).leads]
    assert leads_ns == [None, 4.5 * DAY_NS, -DAY_NS]


def test_the_fixed_rule_takes_no_hour_from_a_daily_count_and_no_icequake():
    def alerts(count, **kind):
        return len(fixed_rule(catalogue([DAY_NS - 1] * count, **kind)).alerts)

    assert [alerts(count, found=Found.COUNTED) for count in (0, 11, 12)] == [0, 0, 1]
    assert [alerts(5), alerts(6), alerts(50, event_class=EventClass.ICEQUAKE)] == [0, 1, 0]
    ice = catalogue([DAY_NS - 1] * 50, event_class=EventClass.ICEQUAKE)
    asked = LOCAL_CLASSES, {EventClass.ICEQUAKE}
    assert [len(fixed_rule(ice, classes).alerts) for classes in asked] == [0, 1]


@pytest.mark.parametrize("seed", range(5))
def test_the_fixed_rule_stands_when_a_count_by_hand_says_so(seed):
    rng = np.random.default_rng(seed)
    times_ns = np.cumsum(rng.exponential(HOUR_NS, 300) * rng.choice([0.1, 5], 300)).astype(int)
    moments_ns = rng.integers(0, times_ns[-1], 2000)
    ages_ns = moments_ns[:, None] - times_ns
    hour, day = (((ages_ns >= 0) & (ages_ns < each)).sum(axis=1) for each in (HOUR_NS, DAY_NS))
    stands = fixed_rule(catalogue(times_ns)).standing.contains(moments_ns)
    assert 0 < stands.mean() < 1
    assert np.array_equal(stands, (hour >= 6) | (day >= 12))


def test_the_fixed_rule_precedes_42_of_pitons_59_eruptions():
    found = piton_eruptions(fixed_rule(real.piton()))
    assert (found["open_the_day_before"], found["eruptions"]) == (42, 59)
    assert round(found["days_between_percent"]) == 16
