"""Trying receivers by hand: with a test message, or with no message at all."""

import socket
import time
from collections.abc import Iterator, Sequence
from functools import partial
from urllib.parse import urlsplit

from pillan.alerts.delivery import outbox, services, webhook
from pillan.alerts.delivery.attempt import Attempt, send
from pillan.alerts.delivery.messages import trial_body
from pillan.alerts.delivery.receivers import Answer, Outcome, Receiver
from pillan.store.database import Database

_PROBE_TIMEOUT_S = 8.0


def send_tests(database: Database, receivers: Sequence[Receiver]) -> Iterator[Answer]:
    """Send each a test message, all at once. One that was gone and accepts it is used again."""
    attempts = []
    for receiver in receivers:
        volcano = receiver.volcanoes[0]
        body = trial_body(volcano, time.time_ns())
        attempts.append(send(receiver, volcano, outbox.new_message_id(), body))
    for receiver, attempt in zip(receivers, attempts, strict=True):
        if (answer := attempt.wait()).outcome is Outcome.ACCEPTED:
            with database.write() as connection:
                outbox.mark_back(connection, receiver.digest)
        yield answer


def probe(url: str, is_webhook: bool = True) -> Attempt:
    """Connect and send nothing, since even a bare request may wake someone or count as a beat."""
    return Attempt(partial(_probe_http if is_webhook else _probe_service, url), _PROBE_TIMEOUT_S)


def _probe_http(url: str) -> Answer:
    if webhook.is_proxied(url):
        return Answer(Outcome.ACCEPTED, "is behind a proxy, so only a test message can try it")
    parts = urlsplit(url)
    is_tls = parts.scheme == "https"
    return _connect(parts.hostname or "", parts.port or (443 if is_tls else 80), is_tls)


def _probe_service(url: str) -> Answer:
    if (service := services.service_for(url)) is None:
        return services.NOT_UNDERSTOOD
    if (host := getattr(service, "smtp_host", None)) and service.port:
        return _connect(host, service.port, is_tls=False)
    return Answer(Outcome.ACCEPTED, f"has a valid URL for {service.service_name}")


def _connect(host: str, port: int, is_tls: bool) -> Answer:
    try:
        with socket.create_connection((host, port), _PROBE_TIMEOUT_S) as connection:
            if is_tls:
                webhook.tls().wrap_socket(connection, server_hostname=host).close()
    except (OSError, UnicodeError) as error:
        return webhook.unreachable(error)
    return Answer(Outcome.ACCEPTED, "takes connections")
