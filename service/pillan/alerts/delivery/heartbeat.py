"""A heartbeat for an outside watchdog, sent only while the rules judge new data."""

import threading
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import structlog

from pillan.alerts.delivery.attempt import DeliveryAttempt
from pillan.alerts.delivery.receivers import DeliveryOutcome
from pillan.alerts.delivery.webhook import request
from pillan.alerts.rules.stall import stall_limit_ns
from pillan.jobs.failure_log import FailureLog
from pillan.model.clock import Stamps
from pillan.model.errors import PillanError
from pillan.settings.project import Volcano
from pillan.store.database import Database
from pillan.store.rule_states import read_rule_clock

_POLL_S = 1.0
_STARTED = "the start"  # no volcano's id has a blank

_log = structlog.get_logger(__name__)


class HeartbeatSender:
    """For the volcanoes that share one watchdog."""

    def __init__(
        self,
        database: Database,
        url: str,
        volcanoes: Sequence[Volcano],
        steady_ns: Callable[[], int] = time.monotonic_ns,
    ) -> None:
        self._database, self._url, self._volcanoes = database, url, volcanoes
        self._started_ns, self._stamps = time.time_ns(), Stamps(steady_ns)
        self._stamps.as_of(self._started_ns, {_STARTED: self._started_ns})
        self._judged: dict[str, int | None] = {}
        self._beaten: dict[str, int | None] | None = None
        """By volcano, when it had last judged a minute: at the last look, and at the last beat."""

    def run(self, stop: threading.Event) -> None:
        settings = min((v.settings.alerts for v in self._volcanoes), key=lambda s: s.heartbeat_s)
        failures, timeout_s = FailureLog(_log.warning), settings.timeout_s
        wait_s = _POLL_S
        while not stop.wait(wait_s):
            wait_s, now_ns = _POLL_S, time.time_ns()
            try:
                if not self.is_earned(now_ns):
                    continue
            except PillanError:
                continue
            attempt = DeliveryAttempt(partial(request, "GET", self._url, timeout_s), timeout_s)
            while (answer := attempt.poll(0.2)) is None:
                if stop.is_set():
                    return
            self._beaten, wait_s = self._judged, settings.heartbeat_s
            if answer.outcome is DeliveryOutcome.ACCEPTED:
                failures.clear()
            else:
                failures.report(f"the heartbeat's watchdog {answer.text}")

    def is_earned(self, now_ns: int) -> bool:
        """Tell whether a minute was judged since the last beat, and no volcano is stuck unseen."""
        with self._database.read() as connection:
            clocks = [read_rule_clock(connection, each.id) for each in self._volcanoes]
        self._judged = {v.id: c.judged_ns for v, c in zip(self._volcanoes, clocks, strict=True)}
        at_ns = self._stamps.as_of(now_ns, self._judged | {_STARTED: self._started_ns})
        for volcano, clock in zip(self._volcanoes, clocks, strict=True):
            limit_ns = stall_limit_ns(volcano.settings.rules)
            is_stuck = now_ns - at_ns.get(volcano.id, at_ns[_STARTED]) > limit_ns
            if is_stuck and clock.silent_since_ns is None and volcano.settings.seedlink.servers:
                return False
        if self._beaten is None:
            return max(at_ns.values()) > at_ns[_STARTED]
        return self._judged != self._beaten


def heartbeats(database: Database, volcanoes: Iterable[Volcano]) -> list[HeartbeatSender]:
    watched: dict[str, list[Volcano]] = {}
    for volcano in volcanoes:
        if url := volcano.settings.alerts.heartbeat_url:
            watched.setdefault(url.get_secret_value(), []).append(volcano)
    return [HeartbeatSender(database, url, own) for url, own in watched.items()]
