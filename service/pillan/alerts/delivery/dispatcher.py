"""One receiver's messages, taken from the outbox in order and tried until they are accepted."""

import random
import threading
import time

import structlog

from pillan.alerts.delivery import outbox
from pillan.alerts.delivery.attempt import send
from pillan.alerts.delivery.outbox import Delivery, OutboxMessage
from pillan.alerts.delivery.receivers import DeliveryOutcome, Receiver, ReceiverReply
from pillan.jobs.failure_log import FailureLog
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, to_ns
from pillan.store.database import Database

GONE_PAUSE_NS = 15 * MINUTE_NS
"""A receiver that answered 410 is called this often, and only for an open warning or worse."""

_POLL_S = 0.5
_FAULT_PAUSE_S = 3.0
# The specification's waits grow to a day, which no alert can afford.
_FIRST_WAIT_S, _LONGEST_WAIT_S, _BUSY_FACTOR = 2.0, 60.0, 4
_LONGEST_RETRY_AFTER_NS = HOUR_NS
# A sender renews its claim while it waits for an answer, so a dead sender's soon runs out.
_HOLD_NS, _RENEW_S = 8 * SECOND_NS, 2.0
# An answer that is not awaited means that the receiver gets the message again.
_LAST_ANSWER_S = 3.0
_REFUSALS_BEFORE_PASSING, _MOST_PASSED = 5, 10
# A failed message of an open warning is queued again after these. One that some addresses took
# reaches them again, so it waits as long as it is old.
_REFUSED_PAUSE_NS, _PARTLY_PAUSE_NS = MINUTE_NS, (15 * MINUTE_NS, DAY_NS)

_log = structlog.get_logger(__name__)


def retry_wait_s(attempts: int, answer: ReceiverReply) -> float:
    """Return the wait after `attempts` failures: doubling, with jitter, and at least as asked."""
    usual_s = min(_FIRST_WAIT_S * 2.0 ** min(attempts - 1, 30), _LONGEST_WAIT_S)
    if answer.outcome is DeliveryOutcome.BUSY and not answer.retry_after_s:
        usual_s *= _BUSY_FACTOR
    asked_s = min(answer.retry_after_s, _LONGEST_RETRY_AFTER_NS / SECOND_NS)
    return max(usual_s * random.uniform(0.5, 1.0), asked_s + random.uniform(0.0, 1.0))


class Dispatcher:
    """Whoever holds a receiver's oldest message holds its queue, so several may run."""

    def __init__(self, database: Database, receiver: Receiver) -> None:
        self._database, self._receiver = database, receiver
        self._volcanoes = {each.id: each for each in receiver.volcanoes}
        self._log = _log.bind(receiver=receiver.name)
        self._failures = FailureLog(self._log.warning)
        self._awaited: tuple[int, int] | None = None
        self._due_s = 0.0

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                if not self.deliver_next(stop):
                    stop.wait(_POLL_S)
            except Exception as error:
                self._failures.report(f"delivery will try again: {error}", error)
                stop.wait(_FAULT_PAUSE_S)

    def deliver_next(self, stop: threading.Event) -> bool:
        """Try the oldest message if it is due, and return whether it was."""
        if not (queue := self._claim()):
            return False
        # A message that is refused for good must not hold up the rest. It is known to be one
        # when the receiver accepts a later message; a wrong secret has all of them refused.
        may_pass = queue[0].attempts + 1 >= _REFUSALS_BEFORE_PASSING
        tried: list[tuple[OutboxMessage, ReceiverReply]] = []
        for message in queue if may_pass else queue[:1]:
            if (answer := self._try(message, queue[0], stop)) is None:
                break
            tried.append((message, answer))
            if answer.outcome is not DeliveryOutcome.REFUSED:
                break
        self._settle(queue[0], tried)
        return True

    def _claim(self) -> list[OutboxMessage]:
        receiver, volcano_ids, now_ns = self._receiver, list(self._volcanoes), time.time_ns()
        with self._database.read() as connection:
            queue = outbox.waiting(connection, receiver.name, volcano_ids, _MOST_PASSED)
            if not queue or not self._is_due(queue[0], now_ns):
                return []
            if outbox.gone_since_ns(connection, receiver.digest) is not None:
                self._failures.report(
                    "the receiver is gone (410): mend its URL, or `pillan alerts test`"
                )
                has_rested = abs(now_ns - queue[0].due_ns) >= GONE_PAUSE_NS or not queue[0].attempts
                if not (has_rested and outbox.has_urgent(connection, receiver.name, volcano_ids)):
                    return []
        with self._database.write() as connection:
            return queue if outbox.claim(connection, queue[0], time.time_ns() + _HOLD_NS) else []

    def _is_due(self, message: OutboxMessage, now_ns: int) -> bool:
        """The wait that it was first seen to have is counted on the monotonic clock."""
        if (awaited := (message.id, message.due_ns)) != self._awaited:
            wait_s = (message.due_ns - now_ns) / SECOND_NS
            # One that was waiting at the start, or behind another, may have a due time from before
            # the clock was set back.
            is_own = self._awaited is not None and self._awaited[0] == message.id
            longest_s = _LONGEST_RETRY_AFTER_NS / SECOND_NS + 1 if is_own else _LONGEST_WAIT_S
            self._awaited, self._due_s = awaited, time.monotonic() + min(wait_s, longest_s)
        return now_ns >= message.due_ns or time.monotonic() >= self._due_s

    def _try(
        self, message: OutboxMessage, held: OutboxMessage, stop: threading.Event
    ) -> ReceiverReply | None:
        """Return the answer, or None if the service stops before it comes."""
        volcano, renewed_s = self._volcanoes[message.volcano_id], time.monotonic()
        attempt = send(self._receiver, volcano, message.message_id, message.body)
        while (answer := attempt.poll(0.2)) is None and not stop.is_set():
            if time.monotonic() - renewed_s > _RENEW_S:
                with self._database.write() as connection:
                    outbox.postpone(connection, held, time.time_ns() + _HOLD_NS)
                renewed_s = time.monotonic()
        return answer or attempt.poll(_LAST_ANSWER_S)

    def _settle(
        self, held: OutboxMessage, tried: list[tuple[OutboxMessage, ReceiverReply]]
    ) -> None:
        with self._database.write() as connection:
            now_ns = time.time_ns()
            if not tried:
                outbox.postpone(connection, held, now_ns)
                return
            for message, answer in tried:
                outbox.note_attempt(connection, message, answer.text)
            *passed, (message, answer) = tried
            if answer.outcome is DeliveryOutcome.ACCEPTED:
                outbox.finish(connection, message, Delivery.DELIVERED, now_ns)
                outbox.mark_back(connection, self._receiver.digest)
                for each, _ in passed:
                    outbox.finish(connection, each, Delivery.FAILED, now_ns)
                    outbox.postpone(connection, each, now_ns + _REFUSED_PAUSE_NS)
            elif answer.outcome is DeliveryOutcome.PARTLY:
                outbox.finish(connection, message, Delivery.FAILED, now_ns)
                least_ns, most_ns = _PARTLY_PAUSE_NS
                pause_ns = min(max(now_ns - message.queued_ns, least_ns), most_ns)
                outbox.postpone(connection, message, now_ns + pause_ns)
            else:
                outbox.postpone(
                    connection, held, now_ns + to_ns(retry_wait_s(held.attempts + 1, answer))
                )
            if answer.outcome is DeliveryOutcome.GONE:
                outbox.mark_gone(connection, self._receiver.digest, now_ns)
        self._report(tried)

    def _report(self, tried: list[tuple[OutboxMessage, ReceiverReply]]) -> None:
        (first, _), (_, last) = tried[0], tried[-1]
        if last.outcome not in (DeliveryOutcome.ACCEPTED, DeliveryOutcome.PARTLY):
            self._failures.report(f"alert {first.alert_id} waits, as the receiver {last.text}")
            return
        for message, answer in tried:
            what = f"alert {message.alert_id} ({message.kind})"
            if answer.outcome is DeliveryOutcome.ACCEPTED:
                self._log.info(f"delivered {what}")
            else:
                self._log.error(f"{what} failed, as the receiver {answer.text}")
        self._failures.clear()
