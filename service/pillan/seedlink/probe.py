"""Asks a server what it offers, and whether it would send it."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from pillan.model.address import Address
from pillan.model.errors import UnavailableError
from pillan.model.wording import some
from pillan.seedlink.connection import Connection, connect
from pillan.seedlink.info import ORGANISATION, ServerStreams
from pillan.seedlink.link import LinkError
from pillan.seedlink.resuming import Start
from pillan.seedlink.senders import MAX_NAMED

_TRIAL_S = 2.0
_TRIAL_STATIONS = 20


@dataclass(frozen=True, slots=True)
class ServerInfo:
    software: str
    organisation: str
    stations: list[str]
    """NET.STA; empty if the server does not tell."""
    channels: list[str]
    """Empty if the server lists only stations."""
    version: int = 3
    """The version of SeedLink that the client uses with this server."""

    @property
    def is_replay(self) -> bool:
        return self.organisation == ORGANISATION


def probe(address: Address, timeout_s: float, *, tls: bool | None = None) -> ServerInfo:
    """Ask a server who it is and what it offers. Raises UnavailableError if it does not greet."""
    listing = ServerStreams([], [])
    # Some servers refuse an INFO level, and may hang up when asked for it.
    for level in ("STREAMS", "STATIONS"):
        with _connected(address, timeout_s, tls) as connection, suppress(LinkError):
            listing = connection.listing(level)
        if listing.stations:
            break
    software, organisation, _ = connection.greeting
    return ServerInfo(software, organisation, *listing, connection.version)


def try_stream(
    address: Address, stations: Sequence[str], timeout_s: float, *, tls: bool | None = None
) -> None:
    """Raise UnavailableError, with the server's reason, if it will stream none of the stations.

    A server that needs a login may greet, list and grant everything, and refuse only at the end.
    """
    asked = stations[:_TRIAL_STATIONS]
    with _connected(address, timeout_s, tls) as connection:
        if all(connection.request(each, ["???"], Start()) is None for each in asked):
            raise LinkError(connection.with_refusal(f"it refused {some(asked, MAX_NAMED)}"))
        connection.start_stream()
        deadline_s = time.monotonic() + _TRIAL_S
        while time.monotonic() < deadline_s and connection.next_packet() is None:
            pass


@contextmanager
def _connected(address: Address, timeout_s: float, tls: bool | None) -> Iterator[Connection]:
    try:
        with connect(address, timeout_s, threading.Event(), tls) as connection:
            yield connection
    except LinkError as error:
        raise UnavailableError(
            f"The SeedLink server at {address} cannot be used: {error}."
        ) from None
