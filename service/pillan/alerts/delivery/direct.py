"""Messages that wait in memory, for when the outbox cannot be used. They need no disk."""

import threading
import time
from collections import deque
from dataclasses import dataclass, field

from pillan.alerts.delivery.attempt import send
from pillan.alerts.delivery.dispatcher import GONE_PAUSE_NS, retry_wait_s
from pillan.alerts.delivery.outbox import Delivery, Kind, new_message_id
from pillan.alerts.delivery.receivers import DeliveryOutcome, Receiver, ReceiverReply
from pillan.model.time import SECOND_NS

# A receiver that is away for long gets only the newest.
_MOST_WAITING = 12


@dataclass
class DirectMessage:
    receiver: str
    volcano_id: str
    kind: Kind
    body: str
    queued_ns: int
    message_id: str = field(default_factory=new_message_id)
    state: Delivery = Delivery.PENDING
    attempts: int = 0
    answer: str | None = None


class DirectSender:
    """One receiver's, with a thread of its own. It does not log, since the log may be stuck too."""

    def __init__(self, receiver: Receiver, stop: threading.Event) -> None:
        self.receiver, self._stop = receiver, stop
        self._waiting: deque[DirectMessage] = deque()
        self._news = threading.Event()
        threading.Thread(target=self._run, name="direct", daemon=True).start()

    def add(self, message: DirectMessage) -> None:
        self._waiting.append(message)
        self._news.set()

    def _run(self) -> None:
        due_s = 0.0
        while not self._stop.is_set():
            while len(self._waiting) > _MOST_WAITING:
                self._waiting.popleft().state = Delivery.FAILED
            if self._waiting and time.monotonic() >= due_s:
                due_s = self._try(self._waiting[0]) + time.monotonic()
            else:
                self._news.wait(0.5)
                self._news.clear()

    def _try(self, message: DirectMessage) -> float:
        """Return the wait before the next try, in seconds."""
        receiver = self.receiver
        answer = send(receiver, receiver.volcanoes[0], message.message_id, message.body).wait()
        message.attempts, message.answer = message.attempts + 1, answer.text
        if (state := self._end(answer)) is not None:
            self._waiting.popleft().state = state
            return 0.0
        is_gone = answer.outcome is DeliveryOutcome.GONE
        return GONE_PAUSE_NS / SECOND_NS if is_gone else retry_wait_s(message.attempts, answer)

    def _end(self, answer: ReceiverReply) -> Delivery | None:
        if answer.outcome is DeliveryOutcome.ACCEPTED:
            return Delivery.DELIVERED
        # A later message gives the present state, so a refused one need not hold it up.
        is_passed = answer.outcome is DeliveryOutcome.REFUSED and len(self._waiting) > 1
        return Delivery.FAILED if is_passed or answer.outcome is DeliveryOutcome.PARTLY else None
