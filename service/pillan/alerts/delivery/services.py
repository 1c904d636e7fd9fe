"""E-mail and chat, through Apprise. It is slow to load, so it is imported only when it is used."""

import logging
import re
import textwrap
import threading
from typing import TYPE_CHECKING
from urllib.parse import unquote

from pillan.alerts.delivery.messages import MessageText
from pillan.alerts.delivery.receivers import DeliveryOutcome, ReceiverReply

if TYPE_CHECKING:
    from apprise import NotifyBase

NOT_UNDERSTOOD = ReceiverReply(DeliveryOutcome.FAILED, "has a URL that Apprise does not understand")

_LONGEST_CAUSE = 200
_SOCKET = "Socket Exception: "
_loading = threading.Lock()


def service_for(url: str) -> "NotifyBase | None":
    with _loading:
        import apprise

        # Its own log lines may quote a URL. Those that matter are passed on without it.
        logger = logging.getLogger(apprise.LOGGER_NAME)
        logger.propagate = False
        logger.setLevel(logging.DEBUG)
        # With a time limit it would send from a pool of threads that holds up the process's exit.
        asset = apprise.AppriseAsset(
            app_id="pillan",
            app_desc="pillan",
            async_mode=False,
            http_redirects=False,
            service_timeout=0,
        )
        return apprise.Apprise.instantiate(url, asset=asset)


def notify(url: str, text: MessageText, timeout_s: float) -> ReceiverReply:
    if (service := service_for(url)) is None:
        return NOT_UNDERSTOOD
    import apprise

    # What the URL sets stands. Giving up after Apprise's 4 s would send a slow receiver duplicates.
    given = re.findall(r"[?&](\w+)=", url.lower())
    if "rto" not in given:
        service.socket_read_timeout = timeout_s
    if "cto" not in given:  # for e-mail, this times each reply too
        service.socket_connect_timeout = timeout_s
    if "overflow" not in given:
        service.overflow_mode = apprise.OverflowMode.TRUNCATE  # markup may lengthen what fitted
        text = _fitted(text, service)
    sender = apprise.Apprise(service, asset=service.asset)
    plain = apprise.NotifyFormat.TEXT
    with sender.notify(text.body, text.title, text.tone, plain, log_level=logging.DEBUG) as result:
        if result:
            return ReceiverReply(DeliveryOutcome.ACCEPTED, f"accepted it ({service.service_name})")
        entries = list(result.logs())
    # For e-mail, only a debugging line tells a refused login from a dead server.
    said = [e.message.removeprefix(_SOCKET) for e in entries if e.message.startswith(_SOCKET)]
    said = said if hasattr(service, "smtp_host") else []
    said += [each.message for each in entries if each.level in ("WARNING", "ERROR")]
    cause = without_url(said[0], url) if said else "no reason was given"
    if any(each.level == "INFO" and each.message.startswith("Sent ") for each in entries):
        return ReceiverReply(
            DeliveryOutcome.PARTLY, f"took it for only some of its addresses: {cause}"
        )
    return ReceiverReply(
        DeliveryOutcome.FAILED, f"did not take it ({service.service_name}): {cause}"
    )


def _fitted(text: MessageText, service: "NotifyBase") -> MessageText:
    """Return the text, or its short form where it is too long, as for an SMS."""
    shares_room = service.title_maxlen <= 0 or service.overflow_amalgamate_title
    if len(text.body) + shares_room * len(f"{text.title}\r\n") <= service.body_maxlen:
        return text
    # Plain dots, since an ellipsis is not in the SMS alphabet.
    body = textwrap.shorten(text.short_form, service.body_maxlen, placeholder="...")
    return text._replace(title="" if shares_room else text.title, body=body)


def without_url(message: str, url: str) -> str:
    """Hide every part of the URL, since any may be a secret: some services put a key as host."""
    parts = re.split(r"[?&]\w+=|[/:@?&=#,]", url.partition("://")[2])
    for part in sorted({*parts, *map(unquote, parts)} - {""}, key=len, reverse=True):
        alone = re.escape(part) if len(part) >= 8 else rf"(?<!\w){re.escape(part)}(?!\w)"
        message = re.sub(alone, "…", message, flags=re.IGNORECASE)
    return " ".join(message.split())[:_LONGEST_CAUSE].rstrip(".")
