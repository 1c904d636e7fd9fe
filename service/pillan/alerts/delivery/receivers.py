"""The receivers of alerts, and the outcomes of a delivery."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from pillan.model.wording import listed
from pillan.settings.alerts import ReceiverSettings, is_http
from pillan.settings.project import Volcano


class DeliveryOutcome(Enum):
    ACCEPTED = auto()
    PARTLY = auto()
    """Some of its addresses took it. A retry would send it to them again, without end."""
    FAILED = auto()
    REFUSED = auto()
    """The receiver works, and may object to this one message."""
    BUSY = auto()
    GONE = auto()


class ReceiverReply(NamedTuple):
    outcome: DeliveryOutcome
    text: str
    """Follows the receiver's name in a sentence. It holds no part of a URL or of a reply's body."""
    retry_after_s: float = 0.0


@dataclass(frozen=True)
class Receiver:
    """One address, with every volcano that reports to it."""

    settings: ReceiverSettings
    volcanoes: tuple[Volcano, ...]

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def url(self) -> str:
        return self.settings.url.get_secret_value()

    @property
    def secret(self) -> str | None:
        return self.settings.secret.get_secret_value() if self.settings.secret else None

    @property
    def is_webhook(self) -> bool:
        return is_http(self.url)

    @property
    def timeout_s(self) -> float:
        return max(volcano.settings.alerts.timeout_s for volcano in self.volcanoes)

    @property
    def digest(self) -> str:
        """Names the address in the database. A user name and password are left out of it."""
        scheme, _, rest = self.url.partition("://")
        host, _, path = rest.partition("/")
        return hashlib.sha256(f"{scheme}://{host.rpartition('@')[2]}/{path}".encode()).hexdigest()

    def label(self, among: Iterable["Receiver"]) -> str:
        """Return the name, with the volcanoes if another receiver has the same."""
        if sum(each.name == self.name for each in among) == 1:
            return self.name
        return f"{self.name} of {listed([each.settings.name for each in self.volcanoes])}"


def receivers_of(volcano: Volcano) -> list[ReceiverSettings]:
    every = volcano.settings.alerts.every_receiver
    return [each for each in every if not each.volcanoes or volcano.id in each.volcanoes]


def distinct_receivers(volcanoes: Iterable[Volcano]) -> list[Receiver]:
    served: dict[ReceiverSettings, list[Volcano]] = {}
    for volcano in volcanoes:
        for settings in receivers_of(volcano):
            served.setdefault(settings, []).append(volcano)
    return [Receiver(settings, tuple(own)) for settings, own in served.items()]
