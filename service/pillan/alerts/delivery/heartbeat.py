"""A sign of life for an outside watchdog, given only while the rules judge new data."""

import threading
import time
from collections.abc import Iterable, Sequence
from functools import partial

import structlog

from pillan.alerts.delivery.attempt import Attempt
from pillan.alerts.delivery.receivers import Outcome
from pillan.alerts.delivery.webhook import request
from pillan.alerts.stall_rule import stall_limit_ns
from pillan.model.errors import PillanError
from pillan.settings.project import Volcano
from pillan.store.database import Database
from pillan.store.rule_states import read_rule_clock

_POLL_S = 1.0

_log = structlog.get_logger(__name__)


class Heartbeat:
    """For the volcanoes that share one watchdog."""

    def __init__(self, database: Database, url: str, volcanoes: Sequence[Volcano]) -> None:
        self._database, self._url, self._volcanoes = database, url, volcanoes
        self._started_ns = self._beaten_ns = time.time_ns()

    def run(self, stop: threading.Event) -> None:
        settings = min((v.settings.alerts for v in self._volcanoes), key=lambda s: s.heartbeat_s)
        complaint, timeout_s = None, settings.timeout_s
        wait_s = _POLL_S
        while not stop.wait(wait_s):
            wait_s, now_ns = _POLL_S, time.time_ns()
            try:
                if not self.is_earned(now_ns):
                    continue
            except PillanError:
                continue
            attempt = Attempt(partial(request, "GET", self._url, timeout_s), timeout_s)
            while (answer := attempt.poll(0.2)) is None:
                if stop.is_set():
                    return
            self._beaten_ns, wait_s = now_ns, settings.heartbeat_s
            if answer.outcome is not Outcome.ACCEPTED and answer.text != complaint:
                _log.warning(f"the heartbeat's watchdog {answer.text}")
            complaint = answer.text

    def is_earned(self, now_ns: int) -> bool:
        """Tell whether a minute was judged since the last beat, and no volcano is stuck unseen."""
        with self._database.read() as connection:
            clocks = [read_rule_clock(connection, each.id) for each in self._volcanoes]
        for volcano, clock in zip(self._volcanoes, clocks, strict=True):
            limit_ns = stall_limit_ns(volcano.settings.rules)
            is_stuck = now_ns - (clock.judged_ns or self._started_ns) > limit_ns
            if is_stuck and clock.silent_since_ns is None and volcano.settings.seedlink.servers:
                return False
        return any((clock.judged_ns or 0) > self._beaten_ns for clock in clocks)


def heartbeats(database: Database, volcanoes: Iterable[Volcano]) -> list[Heartbeat]:
    watched: dict[str, list[Volcano]] = {}
    for volcano in volcanoes:
        if url := volcano.settings.alerts.heartbeat_url:
            watched.setdefault(url.get_secret_value(), []).append(volcano)
    return [Heartbeat(database, url, own) for url, own in watched.items()]
