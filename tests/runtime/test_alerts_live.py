"""The St Helens waveforms through `pillan replay` and `pillan run`, to real receivers."""

import json
import signal
import socket
import time

import pytest

from pillan.jobs.archiving import archive_files
from pillan.jobs.reporter import Reporter
from pillan.model.spans import Span
from pillan.model.time import parse_time
from pillan.store.archive import Archive
from tests.support.commands import wait_for
from tests.support.needs import shared
from tests.support.ports import free_port
from tests.support.receivers import HANG, SECRET, Hook, mail_server


@pytest.fixture
def first_minutes():
    """Forty minutes, in which an alert opens and escalates."""
    return sorted(shared("sthelens-2004/waveforms").glob("*-000000.mseed"))


def init(pillan, *options):
    pillan(
        "init", "--name", "St Helens", "--stations", shared("sthelens-2004/stations.csv"), *options
    )


def test_a_provisional_alert_outlives_a_dead_receiver_and_two_kills(
    pillan, database_url, first_minutes
):
    port = free_port()
    pillan.set(
        database__url=database_url,
        alerts__webhook_url=f"http://127.0.0.1:{port}/hunter2",
        alerts__webhook_secret=SECRET,
    )
    with pillan.start("replay", *first_minutes, "--port", 0, "--speed", 400) as replay:
        init(pillan, "--seedlink", replay.feed)
        with pillan.start("run", "--port", 0) as first:
            first.said("alert 1 waits, as the receiver cannot be reached")
            first.stop(signal.SIGKILL)
            assert "hunter2" not in first.output
        with Hook(HANG, port) as hook:
            with pillan.start("run", "--role", "jobs") as second:
                wait_for(lambda: hook.requests)
                second.stop(signal.SIGKILL)
            answers = iter([503])
            hook.status = lambda _: next(answers, 200)
            with pillan.start("run", "--port", 0) as third:
                wait_for(lambda: len(hook.accepted) == 2)
                assert third.stop(signal.SIGTERM) == 0
    assert [each.status for each in hook.requests] == [HANG, 503, 200, 200]
    assert len({each.id for each in hook.requests[:3]}) == 1
    opened, escalated = (each.verify() for each in hook.accepted)
    assert (opened["type"], escalated["type"]) == ("alert.opened", "alert.escalated")
    data = opened["data"]
    assert (data["provisional"], data["historical"], data["late_s"]) == (True, False, None)
    assert data["rule"].endswith("-rate")
    assert data["opened"] < "2004-09-24T00:15"
    assert [(each["id"], each["level"]) for each in pillan.rows("alerts")] == [(1, "warning")]


def test_mail_and_heartbeats_pass_receivers_that_hang(pillan, first_minutes):
    with (
        Hook(HANG) as slow,
        Hook() as watchdog,
        mail_server() as mailbox,
        socket.create_server(("127.0.0.1", 0)) as mute,
        pillan.start("replay", *first_minutes, "--port", 0, "--speed", 400) as replay,
    ):
        init(pillan, "--seedlink", replay.feed)
        mute_url = f"mailto://127.0.0.1:{mute.getsockname()[1]}?from=a@example.org&cto=200"
        receivers = [{"name": "mute", "url": mute_url}, {"name": "mail", "url": mailbox.url}]
        pillan.set(
            alerts__webhook_url=slow.url,
            alerts__timeout_s=120,
            alerts__receivers=json.dumps(receivers),
            alerts__heartbeat_url=watchdog.url,
        )
        with pillan.start("run", "--port", 0) as service:
            wait_for(lambda: len(mailbox) == 2 and slow.requests and watchdog.requests)
            assert service.stop(signal.SIGTERM) == 0  # within 30 s, long before either gives up
    assert mailbox[0]["subject"].startswith("St Helens: ADVISORY alert 1 opened")
    assert "provisional" in mailbox.text(0)


def test_processed_files_give_a_historical_alert_that_a_later_run_does_not_send(
    pillan, first_minutes
):
    with Hook() as hook:
        init(pillan.set(alerts__webhook_url=hook.url))
        pillan("process", *first_minutes, "--end", "2004-09-24T00:15")
        [row] = pillan.rows("alerts")
        assert (row["historical"], row["provisional"], row["delivery"]) == (True, True, None)
        pillan("jobs")
        assert pillan.rows("alerts") == [row]
        with pillan.start("run", "--port", 0) as service:
            service.said("detecting")
            time.sleep(4)  # several polls of the rules
            assert service.stop() == 0
    assert (pillan.rows("alerts"), hook.requests) == ([row], [])


def test_files_that_a_running_service_reaches_first_are_not_live(pillan, first_minutes):
    with Hook() as hook:
        init(pillan.set(alerts__webhook_url=hook.url))
        project, window = pillan.project, Span(0, parse_time("2004-09-24T00:15"))
        archive = Archive(project.settings.archive.path)
        with pillan.database() as database, pillan.start("run", "--port", 0) as service:
            # This is the first half of `process`, so the service is sure to win the race.
            archive_files(first_minutes, project.volcanoes, archive, database, window, Reporter())
            wait_for(lambda: pillan.rows("events", "--start", "2004-09-24T00:12"))
            pillan("process", *first_minutes, "--end", "2004-09-24T00:15")
            assert service.stop() == 0
    assert [row["historical"] for row in pillan.rows("alerts")] == [True]
    assert hook.requests == []
