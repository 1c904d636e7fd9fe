"""The heartbeat, to a real server on loopback."""

import threading
import time

import pytest

from pillan.alerts.delivery.heartbeat import HeartbeatSender, heartbeats
from pillan.model.time import DAY_NS, MINUTE_NS
from pillan.store.rule_states import write_rule_state
from tests.support.commands import wait_for
from tests.support.receivers import Hook
from tests.support.watching import NOBODY, TWO_VOLCANOES, hours, watching


@pytest.fixture
def watch(pillan):
    with watching(pillan) as watch:
        yield watch


def test_the_heartbeat_beats_only_after_a_minute_was_judged(watch):
    stop = threading.Event()
    with Hook() as watchdog:
        watch.restart(alerts__heartbeat_url=watchdog.url, alerts__heartbeat_s=1)
        [heartbeat] = heartbeats(watch.database, [watch.volcano])
        assert not heartbeat.is_earned(time.time_ns())
        watch.live(hours(0, 1))  # before the thread starts: a beat in the middle would earn another
        thread = threading.Thread(target=heartbeat.run, args=(stop,))
        thread.start()
        try:
            wait_for(lambda: watchdog.requests)
            time.sleep(2.5)
        finally:
            stop.set()
            thread.join()
    assert [each.method for each in watchdog.requests] == ["GET"]


def test_a_stuck_volcano_stops_a_shared_heartbeat_unless_its_feed_alert_says_why(pillan):
    pillan.set(alerts__heartbeat_url=NOBODY, seedlink__servers="127.0.0.1:9")
    with watching(pillan, settings=TWO_VOLCANOES) as watch:
        heartbeat = HeartbeatSender(
            watch.database, NOBODY, pillan.project.volcanoes, watch.steady_ns
        )
        assert len(heartbeats(watch.database, pillan.project.volcanoes)) == 1
        watch.now_ns = time.time_ns() + 13 * MINUTE_NS
        watch.live(hours(0, 1))
        assert not heartbeat.is_earned(watch.now_ns)
        with watch.database.write() as connection:
            write_rule_state(connection, "lascar", silent_since=1)
        assert heartbeat.is_earned(watch.now_ns)


@pytest.mark.parametrize("step_ns", [-DAY_NS, DAY_NS])
def test_a_step_of_the_clock_neither_stops_the_heartbeat_nor_hides_a_stall(watch, step_ns):
    watch.restart(seedlink__servers="127.0.0.1:9")
    heartbeat = HeartbeatSender(watch.database, NOBODY, [watch.volcano], watch.steady_ns)
    watch.live(hours(0, 1))
    assert heartbeat.is_earned(watch.clock_ns())
    watch.step_clock(step_ns)
    assert heartbeat.is_earned(watch.now_ns)
    watch.now_ns += 13 * MINUTE_NS
    assert not heartbeat.is_earned(watch.now_ns)
