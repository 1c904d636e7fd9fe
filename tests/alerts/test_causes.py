"""The causes of the shared alert through its life, and the answers beside it."""

import csv
import io
import json

import numpy as np
import pytest

from pillan.alerts.facts.causes import Recorded
from pillan.model.time import HOUR_NS, format_time
from pillan.store import tables
from pillan.store.progress import move_cursor
from pillan.views.overview.status import volcano_status
from tests.support.watching import START_NS, evenly, hours, watching

SWARM_H = 40 * 24


@pytest.fixture
def watch(pillan):
    """Forty calm days, with one known family."""
    with watching(pillan) as watch:
        watch.restart(alerts__webhook_url="http://127.0.0.1:9/never-called")
        with watch.database.write("llaima") as connection:
            life = {"first_time": START_NS, "last_time": START_NS + 9999 * HOUR_NS}
            connection.execute(tables.families.insert(), life | {"volcano": "llaima"})
        calm = hours(0, SWARM_H)
        watch.detect(calm, evenly(calm, 1 / 8), live=False, family_id=1)
        yield watch


def go_on(watch, start_h, end_h, per_hour, **columns):
    """Return the alert and the verdicts after those hours of the swarm."""
    span = hours(SWARM_H + start_h, SWARM_H + end_h)
    watch.live(span, per_hour, **columns)
    with watch.database.write("llaima") as connection:
        move_cursor(connection, "llaima", span.end_ns)
        answers = volcano_status(connection, watch.volcano)["answers"]
    return watch.detail(), [each["verdict"] for each in answers.values()][:2]


def levels(alert):
    return {each["rule"]: each["level"] for each in alert["causes"]}


def test_a_later_rule_hides_no_earlier_one_and_each_leaves_as_it_clears(watch):
    alert, verdicts = go_on(watch, 0, 2, 25)
    assert levels(alert) == {"lp-rate": "warning", "event-rate": "warning"}
    assert (verdicts, alert["critical_at"]) == (["yes", "mostly_lone"], None)
    warned = next(each["time"] for each in alert["transitions"] if each["level"] == "warning")
    assert alert["opened"] < alert["warning_at"] == warned

    alert, verdicts = go_on(watch, 2, 4, 20, family_id=1)
    assert levels(alert) == {"lp-rate": "warning", "event-rate": "warning", "family": "advisory"}
    assert (verdicts, alert["title"]) == (["yes", "busy"], "Unusual rate of LP events")
    assert alert["message"].startswith("Family 1 is speeding up: 30 events")
    assert alert["message"].endswith("Also standing: Unusual rate of LP events (warning).")
    assert watch.queued()[-1]["data"]["causes"] == alert["causes"]
    [line] = csv.DictReader(io.StringIO(watch.pillan("alerts", "--format", "csv").stdout))
    assert json.loads(line["causes"]) == alert["causes"]

    alert, _ = go_on(watch, 4, 5, 90)
    assert (alert["causes"][0]["rule"], alert["warning_at"]) == ("rate-ceiling", warned)
    assert alert["critical_at"] > format_time(hours(SWARM_H + 4, 0).start_ns)

    alert, verdicts = go_on(watch, 5, 60, 1, family_id=1)
    assert ("rate-ceiling" in levels(alert), alert["level"]) == (False, "critical")
    assert alert["note"].startswith("Ended: Event rate past the fixed ceiling. Still standing: ")
    assert verdicts == ["yes", "busy"]

    alert, verdicts = go_on(watch, 60, 14 * 24, 1 / 8, family_id=1)
    assert (bool(alert["closed"]), verdicts) == (True, ["no", "known"])
    assert list(levels(alert)) == ["rate-ceiling", "lp-rate", "event-rate", "family"]
    assert alert["translations"]["es"]["note"].startswith("La actividad estuvo en su rango")


def test_an_alert_that_opens_as_critical_has_both_times(watch):
    span = hours(SWARM_H, SWARM_H + 1)
    watch.detect(span, span.start_ns + np.arange(99) * 10**8)
    watch.judge()
    [alert] = watch.alerts()
    assert alert["opened"] == alert["warning_at"] == alert["critical_at"]


def test_quiescence_is_the_volcanos_activity_and_ice_is_not():
    rules = "vt-rate", "quiescence", "icequake-rate", "icequake-family", "feed"
    causes = [Recorded(rule=rule, observed=None, expected=None) for rule in rules]
    assert [each.rule for each in causes if each.is_on_activity] == ["vt-rate", "quiescence"]
