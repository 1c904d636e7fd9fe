"""The `[alerts]` table: who is told of alerts."""

import base64
import re
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from pillan.model.alert_level import Level
from pillan.settings.base import ESSENTIAL, Section

SECRET_PREFIX = "whsec_"
SIMPLE_RECEIVER = "webhook"
"""The name of the receiver that `webhook_url` gives."""


def is_http(url: str) -> bool:
    return url.lower().startswith(("http://", "https://"))


def _blank_as_none(value: object) -> object:
    """A container's settings often pass an unset variable on as an empty one."""
    return value.strip() or None if isinstance(value, str) else value


def _http_url(url: SecretStr) -> SecretStr:
    text = url.get_secret_value()
    try:
        parts = urlsplit(text)
        is_valid = is_http(text) and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid or re.search(r"[\s\x00-\x1f\x7f]", text):
        raise ValueError('should be an address such as "https://duty.example.org/pillan"')
    return url


def _any_url(url: SecretStr) -> SecretStr:
    if not re.match(r"[A-Za-z0-9]+://", url.get_secret_value()):
        raise ValueError("should start with https://, or with a scheme such as mailtos://")
    return _http_url(url) if is_http(url.get_secret_value()) else url


def _secret(secret: SecretStr) -> SecretStr:
    if (text := secret.get_secret_value()).startswith(SECRET_PREFIX):
        for each in text.split():
            try:
                key = base64.b64decode(each.removeprefix(SECRET_PREFIX) + "==")
            except ValueError:
                key = b""
            if not key:
                raise ValueError(f"should have base64 after {SECRET_PREFIX}, and may be cut short")
    return secret


def _name(name: str) -> str:
    if not re.fullmatch(r"\w[\w .-]{0,63}", name):
        raise ValueError("should be up to 64 letters, digits, spaces, dots and hyphens")
    return name


_Blank = BeforeValidator(_blank_as_none)
HttpUrl = Annotated[Annotated[SecretStr, AfterValidator(_http_url)] | None, _Blank]
Secret = Annotated[Annotated[SecretStr, AfterValidator(_secret)] | None, _Blank]


class ReceiverSettings(Section):
    """One entry of `receivers`."""

    name: Annotated[str, AfterValidator(_name)]
    """What logs and listings call it. Waiting messages follow the name if the URL changes."""
    url: Annotated[SecretStr, AfterValidator(_any_url)]
    """`https://` or `http://` for a webhook; any other scheme is Apprise's, as `mailtos://`."""
    secret: Secret = None
    """Signs a webhook, as `webhook_secret` does."""
    min_level: Level = Level.ADVISORY
    """The least level that it is told of: `advisory`, `warning` or `critical`."""
    volcanoes: tuple[str, ...] = ()
    """The ids of the volcanoes that it is told of. Without any, all."""


class AlertSettings(Section):
    """Who is told of alerts. `pillan alerts test` sends each a test message."""

    webhook_url: Annotated[HttpUrl, ESSENTIAL] = None
    """One webhook that is told of every alert."""
    webhook_secret: Secret = None
    """Signs its requests (Standard Webhooks): `whsec_` and the base64 of 24 to 64 random bytes."""
    receivers: Annotated[tuple[ReceiverSettings, ...], ESSENTIAL] = ()
    """More webhooks, e-mail and chat, as
    `[{ name = "duty", url = "mailtos://USER:PASSWORD@example.org", min_level = "warning" }]`."""
    timeout_s: float = Field(20.0, ge=1, le=120)
    """How long a receiver has to answer."""
    heartbeat_url: HttpUrl = None
    """An outside watchdog's address, which gets a GET request while the rules run on new data."""
    heartbeat_s: float = Field(60.0, ge=1, le=86_400)
    """The least time between two heartbeats."""

    @property
    def every_receiver(self) -> tuple[ReceiverSettings, ...]:
        if self.webhook_url is None:
            return self.receivers
        simple = ReceiverSettings(
            name=SIMPLE_RECEIVER, url=self.webhook_url, secret=self.webhook_secret
        )
        return (simple, *self.receivers)

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        names = [each.name for each in self.every_receiver]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise ValueError(f"two receivers are named {twice}")
        return self
