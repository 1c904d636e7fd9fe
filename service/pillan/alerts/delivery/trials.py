"""Trying receivers by hand: with a test message, or with no message at all."""

import socket
import time
from collections.abc import Iterator, Sequence
from functools import partial
from urllib.parse import urlsplit

from pillan.alerts.delivery import outbox, services, webhook
from pillan.alerts.delivery.attempt import DeliveryAttempt, send
from pillan.alerts.delivery.messages import trial_body
from pillan.alerts.delivery.receivers import DeliveryOutcome, Receiver, ReceiverReply
from pillan.store.database import Database

_PROBE_TIMEOUT_S = 8.0


def send_tests(database: Database, receivers: Sequence[Receiver]) -> Iterator[ReceiverReply]:
    """Send each a test message, all at once. One that was gone and accepts it is used again."""
    attempts = []
    for receiver in receivers:
        volcano = receiver.volcanoes[0]
        body = trial_body(volcano, time.time_ns())
        attempts.append(send(receiver, volcano, outbox.new_message_id(), body))
    for receiver, attempt in zip(receivers, attempts, strict=True):
        if (answer := attempt.wait()).outcome is DeliveryOutcome.ACCEPTED:
            with database.write() as connection:
                outbox.mark_back(connection, receiver.digest)
        yield answer


def probe(url: str, is_webhook: bool = True) -> DeliveryAttempt:
    """Connect and send nothing, since even a bare request may wake someone or count as a beat."""
    return DeliveryAttempt(
        partial(_probe_http if is_webhook else _probe_service, url), _PROBE_TIMEOUT_S
    )


def _probe_http(url: str) -> ReceiverReply:
    if webhook.is_proxied(url):
        return ReceiverReply(
            DeliveryOutcome.ACCEPTED, "is behind a proxy, so only a test message can try it"
        )
    parts = urlsplit(url)
    is_tls = parts.scheme == "https"
    return _connect(parts.hostname or "", parts.port or (443 if is_tls else 80), is_tls)


def _probe_service(url: str) -> ReceiverReply:
    if (service := services.service_for(url)) is None:
        return services.NOT_UNDERSTOOD
    if (host := getattr(service, "smtp_host", None)) and service.port:
        return _connect(host, service.port, is_tls=False)
    return ReceiverReply(DeliveryOutcome.ACCEPTED, f"has a valid URL for {service.service_name}")


def _connect(host: str, port: int, is_tls: bool) -> ReceiverReply:
    try:
        with socket.create_connection((host, port), _PROBE_TIMEOUT_S) as connection:
            if is_tls:
                webhook.tls().wrap_socket(connection, server_hostname=host).close()
    except (OSError, UnicodeError) as error:
        return webhook.unreachable(error)
    return ReceiverReply(DeliveryOutcome.ACCEPTED, "takes connections")
