"""Late and back-filled data, and the live rules. The events are simulated."""

import pytest

from pillan.model.time import DAY_NS, HOUR_NS, format_time
from pillan.store.rule_states import late_time
from tests.support.watching import NOBODY, START_NS, evenly, hours, watching


@pytest.fixture
def watch(pillan):
    with watching(pillan.set(alerts__webhook_url=NOBODY)) as watch:
        yield watch


def come_late(watch, span, per_hour=None):
    watch.detect(span, evenly(span, per_hour) if per_hour else (), live=False)
    with watch.database.write("llaima") as connection:
        late_time(connection, "llaima").add([span])


def told(watch):
    watch.judge()
    bodies = (each for each in watch.queued() if each["data"]["rule"] != "network")
    return [(each["type"], each["data"]["level"]) for each in bodies]


def after_an_outage(watch, until_h, per_hour=None):
    watch.live(hours(0, 2))
    watch.live(hours(until_h, until_h + 0.5), per_hour)


def test_a_crisis_in_minutes_that_the_rules_have_passed_is_told_once(pillan, database_url):
    with watching(pillan.set(alerts__webhook_url=NOBODY), database_url) as watch:
        after_an_outage(watch, 6)
        come_late(watch, hours(2, 6), 100)
        assert told(watch) == [("alert.opened", "critical")]
        come_late(watch, hours(2, 6))
        watch.restart()
        watch.live(hours(6.5, 6.75), 100)
        assert told(watch) == [("alert.opened", "critical")]
        watch.live(hours(6.75, 100))
        assert told(watch)[-1] == ("alert.closed", "critical")


def test_a_peak_in_a_long_outage_raises_the_alert_on_what_goes_on(watch):
    after_an_outage(watch, 72, 14)
    assert told(watch) == [("alert.opened", "advisory")]
    come_late(watch, hours(2, 30))
    come_late(watch, hours(30, 33), 100)
    come_late(watch, hours(33, 72), 14)
    assert told(watch) == [("alert.opened", "advisory"), ("alert.escalated", "critical")]


def test_a_crisis_that_ended_in_the_outage_is_not_told(watch):
    after_an_outage(watch, 36)
    come_late(watch, hours(2, 4), 100)
    come_late(watch, hours(4, 36))
    watch.live(hours(36.5, 38))
    assert told(watch) == []


@pytest.mark.parametrize("has_run", [True, False])
def test_back_fill_up_to_the_present_alerts_while_the_feed_is_dead(watch, has_run):
    if has_run:
        watch.live(hours(0, 2))
    watch.now_ns = hours(2, 5.2).end_ns
    come_late(watch, hours(2, 5), 100)
    assert told(watch) == [("alert.opened", "critical")]
    [alert] = watch.alerts("--open")
    assert format_time(START_NS + 2 * HOUR_NS) < alert["opened"]
    assert alert["late_s"] > 2 * 3600
    watch.live(hours(5.2, 5.5), 100)
    assert told(watch) == [("alert.opened", "critical")]


def test_back_fill_of_history_tells_nobody_and_leaves_the_rules_where_they_were(watch):
    watch.now_ns = START_NS + 10 * DAY_NS
    come_late(watch, hours(50, 53), 100)
    assert told(watch) == []
    watch.live(hours(0, 1), 8)
    assert told(watch) == [("alert.opened", "advisory")]
