"""The address of a server."""

import re
from typing import NamedTuple

from pillan.model.errors import InputError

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
