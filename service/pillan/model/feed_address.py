"""How the settings name a SeedLink server."""

from typing import NamedTuple

from pillan.model.address import SEEDLINK_PORT, Address
from pillan.model.errors import InputError

TLS_PORT = 18500

_USES_TLS = {"tls": True, "tcp": False}


class FeedAddress(NamedTuple):
    address: Address
    tls: bool | None = None
    """None leaves it to the port."""

    @classmethod
    def parse(cls, text: str) -> "FeedAddress":
        """Read HOST:PORT, perhaps after tls:// or tcp://."""
        scheme, marked, rest = text.strip().rpartition("://")
        if marked and scheme.lower() not in _USES_TLS:
            raise InputError(f"{text!r} is not an address: write HOST:PORT or tls://HOST:PORT.")
        tls = _USES_TLS.get(scheme.lower())
        return cls(Address.parse(rest, TLS_PORT if tls else SEEDLINK_PORT), tls)

    def __str__(self) -> str:
        return {None: "", True: "tls://", False: "tcp://"}[self.tls] + str(self.address)
