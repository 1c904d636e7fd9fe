"""The part of `pillan check` that tries receivers and watchdogs. It sends them nothing."""

from collections.abc import Iterator, Sequence

from pillan.alerts.delivery.outbox import gone_since_ns
from pillan.alerts.delivery.receivers import (
    DeliveryOutcome,
    Receiver,
    distinct_receivers,
    receivers_of,
)
from pillan.alerts.delivery.trials import probe
from pillan.model.errors import UnavailableError
from pillan.model.time import format_time
from pillan.model.wording import listed
from pillan.runtime.checks.status import FAILED, OK, WARNING, Results
from pillan.settings.alerts import SECRET_PREFIX
from pillan.settings.project import Project, Volcano
from pillan.store.database import Database

_SHORTEST_SECRET = len(SECRET_PREFIX) + 32  # 24 bytes in base64


def check_receivers(project: Project, volcanoes: Sequence[Volcano]) -> Results:
    if unknown_classes := [each for each in volcanoes if not receivers_of(each)]:
        is_live = any(each.settings.seedlink.servers for each in unknown_classes)
        names = listed([each.settings.name for each in unknown_classes])
        advice = "set alerts.webhook_url or alerts.receivers"
        verdict = WARNING if is_live else OK
        yield verdict, f"Nobody is told of live alerts for {names}: {advice}."
    receivers = distinct_receivers(volcanoes)
    attempts = [probe(each.url, each.is_webhook) for each in receivers]
    for receiver, attempt in zip(receivers, attempts, strict=True):
        answer, name = attempt.wait(), f"Receiver {receiver.label(receivers)}"
        if answer.outcome is not DeliveryOutcome.ACCEPTED:
            yield FAILED, f"{name} {answer.text}."
        elif since_ns := _gone_since_ns(project, receiver):
            mend = "change its URL, or have it accept `pillan alerts test`"
            yield FAILED, f"{name} answered 410 Gone at {format_time(since_ns)}: {mend}."
        else:
            yield OK, f"{name} {answer.text}; `pillan alerts test` sends it a message."
        yield from ((WARNING, f"{name} {each}") for each in _secret_advice(receiver))


def check_heartbeats(volcanoes: Sequence[Volcano]) -> Results:
    for url in dict.fromkeys(each.settings.alerts.heartbeat_url for each in volcanoes):
        if url is not None:
            answer = probe(url.get_secret_value()).wait()
            verdict = OK if answer.outcome is DeliveryOutcome.ACCEPTED else FAILED
            yield verdict, f"The watchdog at alerts.heartbeat_url {answer.text}."


def _gone_since_ns(project: Project, receiver: Receiver) -> int | None:
    try:
        with Database(project.settings.database.url) as database, database.read() as connection:
            return gone_since_ns(connection, receiver.digest)
    except UnavailableError:
        return None  # the database has a check of its own


def _secret_advice(receiver: Receiver) -> Iterator[str]:
    secret = receiver.secret
    make = "`pillan alerts secret` makes a standard one."
    if not receiver.is_webhook:
        if secret:
            yield "has a secret, which only webhooks use."
    elif secret is None:
        yield f"has no secret, so its requests are not signed: {make}"
    elif not secret.startswith(SECRET_PREFIX):
        yield f"has a secret without {SECRET_PREFIX}, which signs but some libraries refuse: {make}"
    elif min(map(len, secret.split())) < _SHORTEST_SECRET:
        yield f"has a secret of under 24 bytes: {make}"
