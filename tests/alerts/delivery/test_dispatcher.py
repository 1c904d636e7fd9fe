"""Messages from the outbox to real servers on loopback."""

import threading
import time
from types import SimpleNamespace

import pytest

from pillan.alerts.alert import Change
from pillan.alerts.delivery import dispatcher, outbox
from pillan.alerts.delivery.dispatcher import Dispatcher, retry_wait_s
from pillan.alerts.delivery.receivers import DeliveryOutcome, ReceiverReply, distinct_receivers
from pillan.alerts.wall_clock import WallClockRules
from pillan.model.alert_level import Level
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, ceil_to, parse_time
from tests.support.commands import wait_for
from tests.support.ports import free_port
from tests.support.receivers import HANG, SECRET, Hook, mail_server
from tests.support.watching import NOBODY, TWO_VOLCANOES, watching

LIFE = (Change.OPENED, Change.ESCALATED, Change.CLOSED)
TYPES = [f"alert.{each}" for each in LIFE]


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(dispatcher, "_POLL_S", 0.02)
    monkeypatch.setattr(dispatcher, "retry_wait_s", lambda *_: 0.02)


@pytest.fixture
def watch(pillan):
    with watching(pillan) as watch:
        yield watch


def to(hook, name="duty", **more):
    return {"name": name, "url": hook.url, "secret": SECRET} | more


def test_two_senders_keep_the_order_and_the_id_through_failures(pillan, database_url, quick):
    answers = iter([500, 503, 200, 404, 200, 200])
    with watching(pillan, database_url) as watch, Hook(lambda _: next(answers)) as hook:
        watch.tell(to(hook))
        for change in LIFE:
            watch.announce(change)
        with watch.delivering(), watch.delivering():
            wait_for(lambda: watch.detail()["delivery"] == "delivered")
        deliveries = watch.detail()["deliveries"]
    assert [each.verify()["type"] for each in hook.accepted] == TYPES
    assert [each["attempts"] for each in deliveries] == [3, 2, 1]
    ids = [each["webhook_id"] for each in deliveries for _ in range(each["attempts"])]
    assert [each.id for each in hook.requests] == ids
    assert len({(each.id, each.body) for each in hook.requests}) == 3


def test_a_receiver_that_hangs_delays_neither_another_nor_the_stop(watch, monkeypatch):
    monkeypatch.setattr(dispatcher, "_HOLD_NS", HOUR_NS)  # so a stopping sender has to give it up
    with Hook(HANG) as slow, Hook() as good:
        watch.tell(to(slow, "slow"), to(good), alerts__timeout_s=120)
        with watch.delivering():
            for change in LIFE:
                watch.announce(change)
            wait_for(lambda: slow.requests and len(good.requests) == 3, 60)
            stopping_s = time.monotonic()
        assert time.monotonic() - stopping_s < 30  # the receiver has 120 s to answer
        slow.status = 200
        with watch.delivering():
            wait_for(lambda: len(slow.accepted) == 3)
    assert slow.requests[0].id == slow.requests[1].id


def test_a_second_sender_leaves_a_slow_delivery_alone(watch, monkeypatch):
    now_ns, answered = ceil_to(time.time_ns(), SECOND_NS) + HOUR_NS, threading.Event()
    clock = SimpleNamespace(time_ns=lambda: now_ns, monotonic=time.monotonic)
    monkeypatch.setattr(dispatcher, "time", clock)
    monkeypatch.setattr(dispatcher, "_RENEW_S", 0.1)

    def is_held_afresh():
        with watch.database.read() as connection:
            [letter] = outbox.waiting(connection, "duty", ["llaima"], 1)
        return letter.due_ns == now_ns + dispatcher._HOLD_NS

    with Hook(lambda _: answered.wait(120) and 200) as hook:
        watch.tell(to(hook), alerts__timeout_s=120)
        watch.announce()
        second = Dispatcher(watch.database, *distinct_receivers([watch.volcano]))
        with watch.delivering():
            for _ in range(3):
                wait_for(is_held_afresh)
                now_ns += dispatcher._HOLD_NS * 3 // 4
                assert not second.deliver_next(threading.Event())
            answered.set()
            wait_for(lambda: watch.detail()["delivery"] == "delivered")
    assert len(hook.requests) == 1


def test_retry_after_is_respected(watch):
    with Hook(429, headers={"retry-after": "900"}) as hook:
        watch.tell(to(hook))
        watch.announce()
        with watch.delivering():
            due = wait_for(lambda: watch.detail()["deliveries"][0]["attempts"] and watch.detail())
            seen_s = time.time()
    due_s = parse_time(due["deliveries"][0]["next_attempt"]) / SECOND_NS
    assert hook.requests[0].time_s + 900 <= due_s <= seen_s + 901


def test_waits_double_with_jitter_up_to_a_limit():
    failed, busy = (
        ReceiverReply(DeliveryOutcome.FAILED, ""),
        ReceiverReply(DeliveryOutcome.BUSY, ""),
    )
    for attempts, answer, most_s in [
        (1, failed, 2),
        (3, failed, 8),
        (9999, failed, 60),
        (3, busy, 32),
    ]:
        waits_s = {retry_wait_s(attempts, answer) for _ in range(20)}
        assert len(waits_s) == 20
        assert most_s / 2 <= min(waits_s) <= max(waits_s) <= most_s
    assert retry_wait_s(1, ReceiverReply(DeliveryOutcome.BUSY, "", float("inf"))) <= 3601


def test_a_gone_receiver_is_left_alone_until_it_accepts_a_test(pillan, database_url, quick):
    with watching(pillan, database_url) as watch, Hook(410) as hook:
        watch.tell(to(hook))
        watch.announce()
        with watch.delivering():
            wait_for(lambda: watch.detail()["deliveries"][0]["attempts"])
            hook.status = 200
            assert "answered 410 Gone" in pillan.attempt("check").stdout
            time.sleep(0.3)
            assert len(hook.requests) == 1
            pillan("alerts", "test")
            wait_for(lambda: len(hook.accepted) == 2)
    assert [each.type for each in hook.accepted] == ["alert.test", "alert.opened"]


def test_one_refused_message_is_passed_but_a_wrong_secret_loses_none(watch, quick):
    with Hook(lambda body: 422 if b"alert.opened" in body else 200) as picky, Hook(400) as wrong:
        watch.tell(to(picky, "picky"), to(wrong, "wrong"))
        for change in LIFE:
            watch.announce(change)
        with watch.delivering():
            wait_for(lambda: len(picky.accepted) == 2 and len(wrong.requests) > 12)
        wrong.status = 200
        with watch.delivering():
            wait_for(lambda: len(wrong.accepted) == 3)
    assert [each.type for each in wrong.accepted] == TYPES
    assert watch.detail()["deliveries"][0]["state"] == "failed"


def test_waiting_messages_follow_a_mended_url(watch):
    watch.tell({"name": "duty", "url": NOBODY})
    watch.announce()
    with Hook() as hook:
        watch.tell(to(hook))
        with watch.delivering():
            assert wait_for(lambda: hook.accepted)[0].verify()["data"]["id"] == 1


def test_receivers_choose_a_least_level_and_volcanoes(pillan):
    with watching(pillan, settings=TWO_VOLCANOES) as watch:
        watch.tell(
            {"name": "all", "url": NOBODY, "volcanoes": ["llaima"]},
            {"name": "chief", "url": NOBODY, "min_level": "warning"},
            {"name": "minister", "url": NOBODY, "min_level": "critical"},
            {"name": "north", "url": NOBODY, "volcanoes": ["lascar"]},
        )
        watch.announce()
        for change in (Change.ESCALATED, Change.UPDATED, Change.CLOSED):
            watch.announce(change, Level.WARNING)
        names = ("all", "chief", "minister", "north")
        told = [[each["type"] for each in watch.queued(name)] for name in names]
    assert told == [TYPES, ["alert.opened", "alert.closed"], [], []]


def test_mail_waits_for_its_server_and_reads_plainly(watch, quick):
    port = free_port()
    with mail_server(port) as mailbox:
        watch.tell({"name": "mail", "url": mailbox.url})
    for change in LIFE:
        watch.announce(change, Level.CRITICAL)
    with watch.delivering():
        answer = wait_for(lambda: watch.detail()["deliveries"][0]["answer"])
        with mail_server(port) as mailbox:
            wait_for(lambda: len(mailbox) == 3)
    assert "refused" in answer
    assert [each["subject"] for each in mailbox] == [
        "Llaima (simulated): CRITICAL alert 1 opened (lp-rate)",
        "Llaima (simulated): CRITICAL alert 1 escalated (lp-rate)",
        "Llaima (simulated): critical alert 1 closed",
    ]
    assert mailbox.text(0).startswith("At 2015-03-01 00:00 UTC: 41 LP events in the last 4 hours")
    assert "the season (×2.1)" in mailbox.text(0)
    assert "pillan alerts acknowledge 1" in mailbox.text(0)


def test_a_wrong_address_in_a_list_neither_floods_nor_blocks_the_others(watch, quick):
    with mail_server() as mailbox:
        watch.tell({"name": "mail", "url": mailbox.url.replace("to=", "to=left@example.org,")})
        for change in LIFE:
            watch.announce(change)
        with watch.delivering():
            wait_for(lambda: watch.detail()["deliveries"][-1]["state"] == "failed")
    assert len(mailbox) == 3
    assert "No such user" in watch.detail()["deliveries"][0]["answer"]


def drain(watch, monkeypatch, later_ns):
    """Do the outbox's upkeep and try the receiver, as it would be that much later."""
    watch.now_ns = time.time_ns() + later_ns
    clock = SimpleNamespace(time_ns=watch.clock_ns, monotonic=time.monotonic)
    monkeypatch.setattr(dispatcher, "time", clock)
    WallClockRules(watch.database, watch.volcano, watch.clock_ns).run()
    sender = Dispatcher(watch.database, *distinct_receivers([watch.volcano]))
    while sender.deliver_next(threading.Event()):
        pass


def states(watch):
    return [each["delivery"] for each in watch.alerts()]


def test_only_an_open_warning_outlasts_three_days(pillan, database_url, monkeypatch):
    with watching(pillan, database_url) as watch, Hook(500) as hook:
        watch.tell(to(hook))
        watch.announce(level=Level.WARNING)
        watch.announce(level=Level.ADVISORY, rule="dvv")
        watch.announce(level=Level.WARNING, rule="network")
        watch.announce(Change.CLOSED, Level.WARNING, rule="network")
        drain(watch, monkeypatch, 4 * DAY_NS)
        assert states(watch) == ["pending", "failed", "failed"]
        hook.status = 200
        drain(watch, monkeypatch, 40 * DAY_NS)
    assert [each.data["id"] for each in hook.accepted] == [1]


def test_a_refused_warning_is_passed_and_then_tried_again(pillan, database_url, monkeypatch):
    def picky(body):
        return 200 if b'"dvv"' in body else 422

    with watching(pillan, database_url) as watch, Hook(picky) as hook:
        watch.tell(to(hook))
        watch.announce(level=Level.WARNING)
        watch.announce(rule="station")
        watch.announce(rule="dvv")
        for minutes in range(5):
            drain(watch, monkeypatch, minutes * MINUTE_NS)
        assert states(watch) == ["failed", "failed", "delivered"]
        hook.status = 200
        drain(watch, monkeypatch, 6 * MINUTE_NS)
        assert states(watch) == ["delivered", "failed", "delivered"]
    assert hook.accepted[-1].id == hook.requests[0].id


def test_a_failed_message_is_not_sent_after_a_later_one_of_its_alert(watch, monkeypatch):
    with Hook(lambda body: 422 if b"alert.opened" in body else 200) as hook:
        watch.tell(to(hook))
        for change in LIFE[:2]:
            watch.announce(change, Level.WARNING)
        for minutes in range(5):
            drain(watch, monkeypatch, minutes * MINUTE_NS)
        hook.status = 200
        drain(watch, monkeypatch, HOUR_NS)
    assert [each.type for each in hook.accepted] == ["alert.escalated"]


def test_a_warning_that_some_addresses_took_is_repeated_ever_more_rarely(watch, monkeypatch):
    with mail_server() as mailbox:
        watch.tell({"name": "mail", "url": mailbox.url.replace("to=", "to=left@example.org,")})
        watch.announce(level=Level.WARNING)
        copies = []
        for minutes in (0, 14, 16, 30, 34, 60):
            drain(watch, monkeypatch, minutes * MINUTE_NS)
            copies.append(len(mailbox))
        watch.tell({"name": "mail", "url": mailbox.url})
        drain(watch, monkeypatch, 2 * HOUR_NS)
    assert (copies, states(watch)) == ([1, 1, 2, 2, 3, 3], ["delivered"])


@pytest.mark.parametrize(
    ("level", "calls"), [(Level.ADVISORY, [1, 1, 1]), (Level.WARNING, [1, 1, 2])]
)
def test_a_gone_receiver_is_called_again_only_for_a_warning(watch, monkeypatch, level, calls):
    with Hook(410) as hook:
        watch.tell(to(hook))
        watch.announce(level=level)
        counts = []
        for minutes in (0, 14, 16):
            drain(watch, monkeypatch, minutes * MINUTE_NS)
            counts.append(len(hook.requests))
            hook.status = 200
    assert counts == calls


def test_a_clock_that_is_set_back_does_not_put_off_a_retry(watch, monkeypatch):
    answers, stop = iter([500]), threading.Event()
    with Hook(lambda _: next(answers, 200)) as hook:
        watch.restart(alerts__webhook_url=hook.url)
        watch.announce()
        dispatcher = Dispatcher(watch.database, *distinct_receivers([watch.volcano]))
        assert dispatcher.deliver_next(stop)
        dispatcher.deliver_next(stop)
        true_ns = time.time_ns
        monkeypatch.setattr(time, "time_ns", lambda: true_ns() - HOUR_NS)
        wait_for(lambda: dispatcher.deliver_next(stop) or hook.accepted, timeout_s=30)
    assert len(hook.accepted) == 1
