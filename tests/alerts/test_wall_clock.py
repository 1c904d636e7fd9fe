"""The alerts that go by the wall clock."""

import time

import pytest

from pillan.alerts.wall_clock import WallClockRules
from pillan.model.alert_level import Level
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, floor_to
from pillan.store.feed_status import LastPacket, report_feeds
from tests.support.watching import NOBODY, hours, watching


@pytest.fixture
def watch(pillan, database_url):
    pillan.set(alerts__webhook_url=NOBODY, seedlink__servers="127.0.0.1:9")
    with watching(pillan, database_url) as watch:
        watch.now_ns = floor_to(time.time_ns(), SECOND_NS)
        yield watch


def start(watch):
    return WallClockRules(watch.database, watch.volcano, watch.clock_ns, watch.steady_ns)


def hear(watch):
    with watch.database.write() as connection:
        report_feeds(connection, {}, {"VC.LAV..HHZ": LastPacket(0, watch.now_ns)}, watch.now_ns)


def told(watch):
    return [f"{each['data']['rule']} {each['type'][6:]}" for each in watch.queued()]


def test_a_silent_feed_opens_an_alert_that_only_a_packet_closes(watch):
    def after(minutes, rules):
        watch.now_ns += minutes * MINUTE_NS
        rules.run()
        return told(watch)

    hear(watch)
    first = start(watch)
    assert after(9, first) == []
    watch.now_ns += HOUR_NS
    assert after(0, start(watch)) == []  # a feed gets time to connect
    assert after(0, first) == ["feed opened"]
    assert after(5, start(watch)) == ["feed opened"]
    hear(watch)
    assert after(0, first) == ["feed opened", "feed closed"]
    assert after(4 * 24 * 60, first)[2:] == ["feed opened"]
    assert [each["delivery"] for each in watch.alerts()] == ["failed", "pending"]


def test_a_feed_that_never_connects_is_silent_until_the_settings_drop_it(watch):
    rules = start(watch)
    watch.now_ns += 11 * MINUTE_NS
    rules.run()
    assert told(watch) == ["feed opened"]
    watch.restart(seedlink__servers="[]")
    start(watch).run()
    assert told(watch) == ["feed opened", "feed closed"]


def test_data_that_nothing_judges_opens_an_alert(watch):
    def flow(minutes):
        for _ in range(minutes):
            watch.now_ns += MINUTE_NS
            hear(watch)
            rules.run()
        return told(watch)

    rules = start(watch)
    assert flow(10) == []
    watch.live(hours(0, 1))
    assert flow(11) == []
    assert flow(3) == ["stalled opened"]
    watch.live(hours(1, 2))
    assert flow(1) == ["stalled opened", "stalled closed"]


@pytest.mark.parametrize("step_ns", [-DAY_NS, DAY_NS])
def test_a_step_of_the_clock_neither_opens_nor_holds_up_an_alert(watch, step_ns):
    def after(minutes, *, flowing):
        for _ in range(minutes):
            watch.now_ns += MINUTE_NS
            if flowing:
                hear(watch)
            rules.run()
        return told(watch)

    rules = start(watch)
    watch.live(hours(0, 1))
    after(2, flowing=True)
    watch.step_clock(step_ns)
    assert after(9, flowing=False) == []
    assert after(1, flowing=False) == ["feed opened"]
    watch.step_clock(step_ns)
    assert after(1, flowing=True)[1:] == ["feed closed"]
    watch.step_clock(step_ns)
    assert after(11, flowing=True)[2:] == []
    assert after(1, flowing=True)[2:] == ["stalled opened"]
    watch.step_clock(step_ns)
    assert after(1, flowing=True)[3:] == []
    watch.live(hours(1, 2))
    assert after(1, flowing=True)[3:] == ["stalled closed"]


def test_a_clock_that_is_set_back_does_not_put_off_a_reminder(watch):
    watch.restart(seedlink__servers="[]")
    watch.announce(level=Level.CRITICAL)
    watch.step_clock(-DAY_NS)
    rules, reminders = start(watch), []
    for minutes in (0, 29, 1):
        watch.now_ns += minutes * MINUTE_NS
        rules.run()
        reminders.append(watch.alerts()[0]["reminders"])
    assert reminders == [1, 1, 2]
