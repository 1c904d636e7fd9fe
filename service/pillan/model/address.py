"""The address of a server."""

import errno
import re
import socket
from typing import NamedTuple

from pillan.model.errors import InputError, UnavailableError

SEEDLINK_PORT = 18000

# An empty or overlong label would fail in the resolver with an error that is no OSError.
_NAME = r"[\w-]{1,63}(?:\.[\w-]{1,63})*\.?"
_ADDRESS = re.compile(
    rf"(?:\[(?P<ipv6>[0-9A-Fa-f:.]+)\]|(?P<name>{_NAME}))(?::(?P<port>\d{{1,5}}))?"
)


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str, default_port: int = SEEDLINK_PORT) -> "Address":
        """Read HOST:PORT, or HOST alone."""
        found = _ADDRESS.fullmatch(text.strip())
        port = int(found["port"] or default_port) if found else 0
        if not found or not 0 < port < 65536:
            raise InputError(f"{text!r} is not an address: write HOST:PORT, as 127.0.0.1:18000.")
        return cls(found["ipv6"] or found["name"], port)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def claim_port(host: str, port: int) -> socket.socket:
    """Return a socket that listens there."""
    if not 0 <= port < 65536:
        raise InputError(f"{port} is not a port: use a number from 0 to 65535.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise UnavailableError(f"Port {port} is in use: choose another with --port.") from None
        said = (error.strerror or "error").partition(" (")[0].lower()
        cause = "it is not this machine" if error.errno == errno.EADDRNOTAVAIL else said
        raise UnavailableError(f"Cannot listen on {Address(host, port)}: {cause}.") from None
    # Connections inherit this. Without it, a reply's body waits 40 ms for the headers' ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
