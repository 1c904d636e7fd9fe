"""The rules on a live database. The events are simulated."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pillan.alerts.backtest import backtest
from pillan.alerts.delivery import outbox
from pillan.alerts.historical import store_historical_alerts
from pillan.alerts.live import LiveRules
from pillan.alerts.state import State
from pillan.alerts.stored_history import load_history
from pillan.alerts.wall_clock import WallClockRules
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, format_time
from pillan.simulate.history import Regime, simulate_history
from pillan.store import tables
from pillan.store.rule_states import read_states
from pillan.store.tables import alerts as alert_tables
from tests.support.watching import NOBODY, START_NS, evenly, hours, watching

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
"""For tests whose queries the others already make on both databases."""


@pytest.fixture
def watch(pillan, database_url):
    with watching(pillan.set(alerts__webhook_url=NOBODY), database_url) as watch:
        yield watch


def kinds(watch):
    return [(each["type"], each["data"]["rule"]) for each in watch.queued()]


def everything(watch):
    names = ("alerts", "alert_transitions", "rule_states", "outbox")
    with watch.database.read() as connection:
        return [connection.execute(getattr(alert_tables, name).select()).all() for name in names]


def test_an_alert_opens_escalates_and_closes_across_restarts_as_in_a_backtest(watch):
    for span, per_hour in [(hours(0, 1), 8), (hours(1, 2), 30), (hours(2, 90), None)]:
        watch.live(span, per_hour)
        watch.restart()
    [row] = watch.alerts()
    with watch.database.read() as connection:
        [expected] = backtest(load_history(connection, watch.volcano), watch.volcano.settings.rules)
    assert (row["opened"], row["closed"], row["message"]) == (
        format_time(expected.opened_ns),
        format_time(expected.closed_ns),
        expected.message,
    )
    assert [kind for kind, _ in kinds(watch)] == ["alert.opened", "alert.escalated", "alert.closed"]
    assert watch.queued()[-1]["data"] | {"delivery": "pending"} == row
    assert (row["provisional"], row["historical"], row["late_s"]) == (True, False, None)


@on_sqlite
def test_the_rules_wait_for_the_whole_minute_of_the_sixth_event(watch):
    watch.detect(hours(0, 1), evenly(hours(0, 1), 12), live=False)
    watch.live(Span(START_NS, START_NS + 28 * MINUTE_NS - SECOND_NS))
    assert not watch.alerts()
    watch.live(Span(START_NS, START_NS + 28 * MINUTE_NS))
    assert watch.alerts()[0]["opened"] == "2015-03-01T00:28:00.000Z"


def test_a_fault_while_queueing_stores_nothing_and_loses_nothing(watch, monkeypatch):
    watch.live(hours(0, 0.25), 8)
    before = everything(watch)
    with monkeypatch.context() as patch:
        patch.setattr(outbox, "new_message_id", lambda: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            watch.live(hours(0.25, 1), 8)
    assert everything(watch) == before
    watch.judge()
    assert kinds(watch) == [("alert.opened", "lp-rate")]


def test_two_runners_tell_everything_once(watch):
    with watch.pillan.database() as second, ThreadPoolExecutor(2) as pool:
        runners = [watch.rules, LiveRules(second, watch.volcano)]
        for step in range(12):
            span = hours(step / 6, (step + 1) / 6)
            watch.detect(span, evenly(span, 12 if step < 6 else 48))
            list(pool.map(LiveRules.run, runners))
    changes = [each["change"] for each in watch.detail()["transitions"]]
    assert changes == ["opened", "escalated"]
    assert (len(watch.alerts()), len(watch.queued())) == (1, 2)


def test_a_critical_alert_repeats_until_it_is_acknowledged_and_again_if_it_escalates(watch):
    def reminders_after(start_h, end_h, per_hour):
        for step in range(round(start_h * 6), round(end_h * 6)):
            watch.live(hours(step / 6, (step + 1) / 6), per_hour)
            with watch.database.write() as connection:
                connection.execute(alert_tables.outbox.update().values(state="delivered"))
        return [each["timestamp"][11:16] for each in watch.queued() if each["data"]["reminders"]]

    assert reminders_after(0, 2, 120) == ["01:00", "01:30", "02:00"]
    watch.pillan("alerts", "acknowledge", 1, "--by", "Ana")
    assert len(reminders_after(2, 3, 120)) == 3
    assert watch.alerts()[0]["acknowledged_by"] == "Ana"
    assert len(reminders_after(3, 4.5, 480)) > 3
    assert watch.alerts()[0]["acknowledged"] is None


def test_reminders_go_on_when_data_stops_but_do_not_pile_up(watch):
    watch.live(hours(0, 0.6), 120)
    timed, told = WallClockRules(watch.database, watch.volcano, watch.clock_ns), len(watch.queued())
    with watch.database.write() as connection:
        connection.execute(alert_tables.outbox.update().values(state="delivered"))
    for minutes, more in [(29, 0), (31, 1), (62, 1)]:
        watch.now_ns = time.time_ns() + minutes * MINUTE_NS
        timed.run()
        assert len(watch.queued()) == told + more
    watch.pillan("alerts", "acknowledge", 1)
    assert watch.detail()["deliveries"][-1]["state"] == "withdrawn"


@on_sqlite
def test_an_alert_found_while_catching_up_is_sent_once_and_says_how_late(watch):
    watch.now_ns = START_NS + 6 * HOUR_NS
    watch.restart(rules__ceiling_per_hour=6)
    for hour in range(6):
        watch.live(hours(hour, hour + 1), 7)
    [sent] = (each["data"] for each in watch.queued())
    assert (sent["level"], sent["opened"]) == ("critical", "2015-03-01T00:48:00.000Z")
    assert sent["late_s"] == 6 * 3600 - 48 * 60
    assert sent["message"].endswith("This was found 5.2 h late, while catching up.")
    assert watch.alerts()[0]["reminders"] == 0


def test_historical_alerts_are_not_sent_and_do_not_suppress_a_live_one(watch):
    watch.live(hours(0, 1), 10, live=False)
    assert store_historical_alerts(watch.database, watch.volcano) == 1
    before = everything(watch)
    store_historical_alerts(watch.database, watch.volcano)
    assert everything(watch) == before
    assert not watch.queued()
    assert "historical" in watch.pillan.refusal("alerts", "acknowledge", 1)
    watch.live(hours(1, 1.1), 10)
    store_historical_alerts(watch.database, watch.volcano)
    assert [(each["id"], each["historical"]) for each in watch.alerts()] == [(1, True), (2, False)]
    assert [each["data"]["id"] for each in watch.queued()] == [2]
    assert [each["id"] for each in watch.alerts("--open")] == [2]
    assert watch.alerts()[0]["closed"] == format_time(hours(1, 1.1).start_ns)


@on_sqlite
def test_files_processed_between_two_runs_send_nothing(watch):
    watch.live(hours(0, 2))
    watch.detect(hours(2, 100), evenly(hours(3, 4), 20), live=False)
    store_historical_alerts(watch.database, watch.volcano)
    watch.live(hours(120, 122))
    assert [each["historical"] for each in watch.alerts()] == [True]
    assert not watch.queued()


def test_a_historical_alert_goes_with_its_events(watch):
    watch.live(hours(0, 1), 10, live=False)
    store_historical_alerts(watch.database, watch.volcano)
    with watch.database.write() as connection:
        connection.execute(tables.events.update().values(event_class="noise"))
    assert store_historical_alerts(watch.database, watch.volcano) == 0
    assert everything(watch)[:2] == [[], []]


def import_times(watch, times_ns):
    lines = "".join(f"{format_time(each)},LP\n" for each in times_ns)
    (watch.pillan.folder / "lines.csv").write_text(f"time,class\n{lines}")
    watch.pillan("import", "catalogue", "lines.csv")


@on_sqlite
def test_an_import_tells_running_rules_of_past_unrest(watch):
    watch.live(hours(0, 1))
    past = [evenly(hours(-4000, -1), 0.2), evenly(hours(-2000, -1990), 40)]
    import_times(watch, np.sort(np.concatenate(past)))
    assert [each["historical"] for each in watch.alerts()] == [True]
    watch.live(hours(1, 2))
    with watch.database.read() as connection:
        unrest = State.from_json(read_states(connection, "llaima").live).unrest
    assert {(each.start_ns - START_NS) // DAY_NS for each in unrest} <= {-85, -84}
    assert "lp-rate" in {each.rule for each in unrest}
    assert not watch.queued()


@on_sqlite
def test_from_analysts_to_a_detector_that_counts_seven_times_more(watch):
    before, after = hours(-3 * 365 * 24, 0), hours(0, 45 * 24)
    import_times(watch, simulate_history(before, 1).times_ns.tolist())
    watch.detect(after, simulate_history(after, 1, Regime(events_per_day=7 * 3.8)).times_ns)
    watch.judge()
    assert all(each["provisional"] for each in watch.alerts("--live"))
    assert not watch.alerts("--live", "--start", format_time(START_NS + 7 * DAY_NS))
    watch.live(hours(45 * 24, 45 * 24 + 2), 40)
    assert [each["provisional"] for each in watch.alerts("--open")] == [False]


@on_sqlite
def test_a_new_template_and_the_end_of_an_outage_are_no_rise(watch):
    watch.live(hours(0, 35 * 24), 0.4, live=False)
    watch.live(hours(35 * 24, 36 * 24), 0.4)
    with watch.database.write() as connection:
        connection.execute(tables.families.insert().values(id=1, volcano="llaima"))
    for span in (hours(36 * 24, 40 * 24), hours(50 * 24, 53 * 24)):
        watch.detect(span, evenly(span, 20), triggered=False, matched=True, family_id=1)
        watch.live(span, 0.4)
    assert kinds(watch) == [("alert.opened", "network"), ("alert.closed", "network")]
    store_historical_alerts(watch.database, watch.volcano)
    assert len(watch.alerts()) == 1


@on_sqlite
def test_an_outage_does_not_read_as_calm(watch):
    watch.live(hours(0, 1), 10)
    watch.live(hours(1, 200), exposed=False)
    rate, network = watch.alerts("--open")
    assert rate["note"].startswith("Cannot tell")
    assert network["rule"] == "network"
    watch.live(hours(200, 240))
    assert [each["id"] for each in watch.alerts("--open")] == [rate["id"]]
    watch.live(hours(240, 250))
    assert not watch.alerts("--open")
