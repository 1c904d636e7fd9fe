"""One try at a receiver, in a thread that can be left behind if the receiver never answers."""

import time
from collections.abc import Callable

from pillan.alerts.delivery import services, webhook
from pillan.alerts.delivery.messages import in_words
from pillan.alerts.delivery.receivers import DeliveryOutcome, Receiver, ReceiverReply
from pillan.model.background import in_background
from pillan.settings.project import Volcano

# Beyond a receiver's own time, for loading the libraries and setting up the connection.
_LEEWAY_S = 5.0


class DeliveryAttempt:
    """Starts at once. Sockets time each read, so only this bounds a reply that trickles."""

    def __init__(self, send: Callable[[], ReceiverReply], timeout_s: float) -> None:
        self._timeout_s, self._deadline_s = timeout_s, time.monotonic() + timeout_s + _LEEWAY_S
        self._answer = in_background(send, "send")

    def poll(self, wait_s: float) -> ReceiverReply | None:
        try:
            error = self._answer.exception(wait_s)
        except TimeoutError:
            is_late = time.monotonic() > self._deadline_s
            return webhook.no_answer(self._timeout_s) if is_late else None
        if error is None:
            return self._answer.result()
        # The error's own text may quote the URL.
        return ReceiverReply(DeliveryOutcome.FAILED, f"could not be tried ({type(error).__name__})")

    def wait(self) -> ReceiverReply:
        while (answer := self.poll(0.2)) is None:
            pass
        return answer


def send(receiver: Receiver, volcano: Volcano, message_id: str, body: str) -> DeliveryAttempt:
    def deliver() -> ReceiverReply:
        if receiver.is_webhook:
            return webhook.post(receiver.url, receiver.secret, message_id, body, receiver.timeout_s)
        return services.notify(receiver.url, in_words(body, volcano), receiver.timeout_s)

    return DeliveryAttempt(deliver, receiver.timeout_s)
