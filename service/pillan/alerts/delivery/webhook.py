"""Requests to webhooks, signed as Standard Webhooks specifies."""

import ssl
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from http import HTTPStatus
from typing import TYPE_CHECKING
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

from standardwebhooks.webhooks import EmptyWebhookSecretError, Webhook

from pillan.alerts.delivery.receivers import DeliveryOutcome, ReceiverReply
from pillan.formats.http_headers import retry_after_s
from pillan.model.version import __version__
from pillan.settings.alerts import SECRET_PREFIX

if TYPE_CHECKING:
    import httpx

_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_OUTCOMES = {410: DeliveryOutcome.GONE}
_OUTCOMES |= dict.fromkeys((429, 502, 504), DeliveryOutcome.BUSY)
_OUTCOMES |= dict.fromkeys((400, 409, 413, 422), DeliveryOutcome.REFUSED)


def post(
    url: str, secret: str | None, message_id: str, body: str, timeout_s: float
) -> ReceiverReply:
    now = datetime.now(UTC)
    headers = {
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
    }
    if secret:
        signatures = (each.sign(message_id, now, body) for each in _signers(secret))
        headers["webhook-signature"] = " ".join(signatures)
    return request("POST", url, timeout_s, headers, body.encode())


def request(
    method: str,
    url: str,
    timeout_s: float,
    headers: dict[str, str] | None = None,
    content: bytes | None = None,
) -> ReceiverReply:
    """Make one request. A redirect is not followed, and the reply's body is not read."""
    import httpx

    headers = {"user-agent": f"pillan/{__version__}", **(headers or {})}
    try:
        with (
            httpx.Client(timeout=timeout_s, verify=tls(), trust_env=is_proxied(url)) as client,
            client.stream(method, url, headers=headers, content=content) as reply,
        ):
            return _answer(reply)
    except httpx.TimeoutException:
        return no_answer(timeout_s)
    except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError) as error:
        return unreachable(error)


@cache
def tls() -> ssl.SSLContext:
    """Trusts the machine's own authorities too, since an observatory often has one."""
    import certifi

    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())
    return context


def is_proxied(url: str) -> bool:
    parts, proxies = urlsplit(url), getproxies()
    host = parts.hostname or ""
    has_proxy = parts.scheme in proxies or "all" in proxies
    return has_proxy and host not in _LOOPBACK and not proxy_bypass(host)


def no_answer(timeout_s: float) -> ReceiverReply:
    return ReceiverReply(DeliveryOutcome.FAILED, f"did not answer within {timeout_s:g} s")


def unreachable(error: BaseException) -> ReceiverReply:
    """Use only the system's words for the cause, since a library's may quote the URL."""
    cause, inner = "the connection broke, or the answer was not HTTP", error
    while True:
        if isinstance(inner, ssl.SSLCertVerificationError):
            cause = f"its certificate is not trusted ({inner.verify_message.rstrip('.')})"
        elif isinstance(inner, ssl.SSLError):
            cause = "TLS failed, so perhaps it speaks plain http"
        elif isinstance(inner, OSError) and inner.strerror:
            cause = inner.strerror.lower()
        elif isinstance(inner, TimeoutError):
            cause = "the connection timed out"
        elif isinstance(inner, UnicodeError):
            cause = "its host name is not valid"
        if (deeper := inner.__cause__ or inner.__context__) is None:
            return ReceiverReply(DeliveryOutcome.FAILED, f"cannot be reached: {cause}")
        inner = deeper


def _signers(secret: str) -> list[Webhook]:
    """Several standard secrets are a rotation. Any other signs as text, and as base64 if it can.

    A receiver that is given the same secret then verifies, whichever way it reads it.
    """
    if secret.startswith(SECRET_PREFIX):
        return [Webhook(each) for each in secret.split()]
    signers = [Webhook(secret.encode())]
    with suppress(ValueError, EmptyWebhookSecretError):
        signers.insert(0, Webhook(secret))
    return signers


def _answer(reply: "httpx.Response") -> ReceiverReply:
    status = reply.status_code
    text = f"answered {status}"
    with suppress(ValueError):
        text += f" {HTTPStatus(status).phrase}"
    if reply.is_success:
        return ReceiverReply(DeliveryOutcome.ACCEPTED, text)
    if 300 <= status < 400:
        text += ", and redirects are not followed"
    wait_s = retry_after_s(reply.headers)
    return ReceiverReply(_OUTCOMES.get(status, DeliveryOutcome.FAILED), text, wait_s)
