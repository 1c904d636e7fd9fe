"""The client's side of one connection, in SeedLink v4 where the server offers it and else v3."""

import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import NamedTuple

from obspy import UTCDateTime
from obspy.clients.seedlink.client.seedlinkconnection import SeedLinkConnection
from obspy.clients.seedlink.client.slnetstation import SLNetStation
from obspy.clients.seedlink.seedlinkexception import SeedLinkException
from seedlink_client.protocol import TLS_PORT, parse_hello
from seedlink_client.streams import v3_to_v4_selector

from pillan.formats.miniseed import decode_text
from pillan.model.address import Address
from pillan.model.errors import InputError
from pillan.model.time import SECOND_NS, floor_to, to_datetime
from pillan.seedlink.framing import Frame, take_v3_frame, take_v4_frame
from pillan.seedlink.info import ServerStreams, parse_json_listing, parse_xml_listing
from pillan.seedlink.link import NOT_SEEDLINK, Link, LinkError
from pillan.seedlink.protocol import ERROR, OK, SEQUENCE_MODULUS
from pillan.seedlink.resuming import Start

MAX_INFO_BYTES = 2**26

# Whatever ObsPy would log is reported through LinkError or the refusals.
_obspy_log = logging.getLogger("obspy.clients.seedlink")
_obspy_log.addHandler(logging.NullHandler())
_obspy_log.propagate = False


class Greeting(NamedTuple):
    software: str
    organisation: str
    capabilities: frozenset[str]


class Connection(ABC):
    """What the two versions share. Any method may raise LinkError."""

    version: int
    modulus: int
    """Where the packets' numbers wrap."""

    def __init__(self, link: Link, greeting: Greeting) -> None:
        self.greeting = greeting
        self._link = link

    @abstractmethod
    def request(self, station: str, selectors: list[str], start: Start) -> list[str] | None:
        """Ask for NET.STA from `start` on. If that is refused, ask from the next packet.

        Returns the commands that the server refused on the way, or None if nothing will come.
        """

    def with_refusal(self, text: str) -> str:
        """Add the reason that the server last gave for refusing a command, if it gave any."""
        return f"{text} ({self._link.refusal})" if self._link.refusal else text

    def listing(self, level: str) -> ServerStreams:
        """Ask for INFO STATIONS or STREAMS. Only before the stream starts."""
        self._link.send(f"INFO {level}")
        parts: list[bytes] = []
        size = 0
        while size <= MAX_INFO_BYTES:
            if frame := self._next_frame():
                parts.append(frame.payload)
                size += len(frame.payload) + 1
                if frame.kind != "info part":
                    try:
                        return self._parse_listing(parts)
                    except InputError as error:
                        raise LinkError(str(error)) from None
        raise LinkError(
            f"its INFO answer is longer than the limit of {MAX_INFO_BYTES // 2**20} MiB"
        )

    def start_stream(self) -> None:
        self._link.send("END")

    def next_packet(self) -> Frame | None:
        """Return the next record, or None after a fraction of a second without one."""
        frame = self._next_frame()
        if frame is None:
            self._link.keep_alive()
        return frame if frame and frame.kind == "record" else None

    def _next_frame(self) -> Frame | None:
        if frame := self._take_frame():
            return frame
        self._link.receive()
        return self._take_frame()

    @abstractmethod
    def _take_frame(self) -> Frame | None: ...

    @abstractmethod
    def _parse_listing(self, parts: list[bytes]) -> ServerStreams: ...


class _Negotiator(SeedLinkConnection):
    """ObsPy's v3 negotiation, over a Link.

    ObsPy's `collect` loop is not used. It takes a closed socket for a quiet one, cannot be
    interrupted, hides a failed negotiation, and frames only 512-byte records.
    """

    def __init__(self, link: Link, number: int | None) -> None:
        super().__init__()
        self.resume = False  # its own way cannot ask for number 0
        self.server_version = 3.0  # the server's own answer to TIME decides, not its version
        self.refused: list[str] = []
        self._link, self._number = link, number

    def send_data(self, sendbytes: bytes, code: str, resplen: int) -> bytes:
        command = sendbytes.decode().strip()
        if command == "DATA" and self._number is not None:
            command += f" {self._number % SEQUENCE_MODULUS:06X}"
        if self._link.is_granted(command):
            return OK
        self.refused.append(command)
        # ObsPy drops a station whose selectors all fail. The client can filter for itself.
        return OK if command.startswith("SELECT") else ERROR


class _ConnectionV3(Connection):
    version = 3
    modulus = SEQUENCE_MODULUS

    def request(self, station: str, selectors: list[str], start: Start) -> list[str] | None:
        network, code = station.split(".")
        # Not every server knows wildcards. Without a network, each takes its default or any.
        if not self._link.is_granted(f"STATION {code} {network.strip('*')}".strip()):
            return None
        negotiator = _Negotiator(self._link, start.number)
        if start.time_ns is not None:
            negotiator.begin_time = UTCDateTime(ns=floor_to(start.time_ns, SECOND_NS))
        try:
            negotiator.negotiate_station(SLNetStation(network, code, selectors, -1, None))
        except SeedLinkException:
            # A server that serves no past may still serve the present.
            if start == Start() or not self._link.is_granted("DATA"):
                return None
        return negotiator.refused

    def _take_frame(self) -> Frame | None:
        return take_v3_frame(self._link.received)

    def _parse_listing(self, parts: list[bytes]) -> ServerStreams:
        return parse_xml_listing(b"".join(map(decode_text, parts)))


class _ConnectionV4(Connection):
    """On seedlink-client's codec. Its own loop has one start time for all stations."""

    version = 4
    modulus = 2**64

    def request(self, station: str, selectors: list[str], start: Start) -> list[str] | None:
        if not self._link.is_granted(f"STATION {station.replace('.', '_')}"):
            return None
        selects = (f"SELECT {_v4_selector(selector)}" for selector in selectors)
        refused = [command for command in selects if not self._link.is_granted(command)]
        if start != Start():
            resume = (
                f"DATA {start.number}"
                if start.time_ns is None
                else f"DATA ALL {to_datetime(start.time_ns):%Y-%m-%dT%H:%M:%SZ}"
            )
            if self._link.is_granted(resume):
                return refused
            refused.append(resume)
        return refused if self._link.is_granted("DATA") else None

    def _take_frame(self) -> Frame | None:
        return take_v4_frame(self._link.received)

    def _parse_listing(self, parts: list[bytes]) -> ServerStreams:
        return parse_json_listing(parts[-1])


def _v4_selector(selector: str) -> str | None:
    # In v3, ?? also stands for the blank location. In v4 it takes two letters.
    location, code = selector[:-3], selector[-3:]
    return v3_to_v4_selector(code if "?" in location else selector)


@contextmanager
def connect(
    address: Address, timeout_s: float, stop: threading.Event, tls: bool | None = None
) -> Iterator[Connection]:
    """Greet a server. With `tls` None, TLS is used on its customary port, 18500."""
    use_tls = address.port == TLS_PORT if tls is None else tls
    with closing(Link(address, timeout_s, stop, use_tls)) as link:
        link.send("HELLO")
        first_line = link.read_line()
        if not first_line.lower().startswith("seedlink"):
            raise LinkError(NOT_SEEDLINK)
        software, organisation, flags, versions = parse_hello(first_line, link.read_line())
        greeting = Greeting(software, organisation, frozenset(flags))
        if "4" in versions and link.is_granted("SLPROTO 4.0"):
            yield _ConnectionV4(link, greeting)
            return
        if "CAP" in flags:  # in v3, reasons for an ERROR come only on request
            link.is_granted("CAPABILITIES SLPROTO:3.1 EXTREPLY")
        link.refusal = ""
        yield _ConnectionV3(link, greeting)
