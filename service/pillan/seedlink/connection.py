"""One SeedLink v3 connection: ObsPy's handshake and packet buffer, on a socket that gives up.

ObsPy's `collect` loop is not used. It takes a closed socket for a quiet one, cannot be
interrupted, hides a failed negotiation, and decodes each record with a C library whose
logging is not safe across threads.
"""

import logging
import re
import socket
import threading
import time
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Self

from obspy import UTCDateTime
from obspy.clients.seedlink.client.seedlinkconnection import SeedLinkConnection
from obspy.clients.seedlink.client.slnetstation import SLNetStation
from obspy.clients.seedlink.seedlinkexception import SeedLinkException

from pillan.formats.miniseed import RECORD_BYTES, decode_text, stated_length
from pillan.model.address import Address
from pillan.model.errors import InputError
from pillan.model.time import SECOND_NS, floor_to
from pillan.seedlink.protocol import ERROR, INFO_MORE, OK

MAX_INFO_BYTES = 2**26

_POLL_S = 0.2
_MAX_REPLY_BYTES = 4096
_DATA_HEADER = re.compile(rb"SL[0-9A-Fa-f]{6}")
_NOT_SEEDLINK = "it does not answer as a SeedLink server"

# Whatever ObsPy would log is reported through LinkError or the refusals.
_obspy_log = logging.getLogger("obspy.clients.seedlink")
_obspy_log.addHandler(logging.NullHandler())
_obspy_log.propagate = False


class LinkError(Exception):
    """The connection is of no more use. The message is a plain reason, without a full stop."""


class Connection(SeedLinkConnection):
    """Connects on entry. Every wait ends in LinkError at the timeout, or once `stop` is set."""

    def __init__(self, address: Address, timeout_s: float, stop: threading.Event) -> None:
        super().__init__(timeout=timeout_s)
        self.sladdr = str(address)
        self.resume = False  # by number, a restarted server would silently skip data
        self.software = self.organisation = ""
        self._address = address
        self._timeout_s = timeout_s
        self._stop = stop
        self._heard_s = self._pinged_s = time.monotonic()
        self._last_reply = b""
        self._refused: list[str] = []
        self._odd_length: int | None = None

    def __enter__(self) -> Self:
        self.socket = _open_socket(self._address, self._timeout_s, self._stop)
        try:
            self.socket.settimeout(_POLL_S)
            self.say_hello()
        except (SeedLinkException, LinkError) as error:
            self.disconnect()
            raise error if isinstance(error, LinkError) else LinkError(_NOT_SEEDLINK) from None
        lines = self._last_reply.decode("ascii", "replace").split("\r\n")
        self.software, self.organisation = _printable(lines[0].split("::")[0]), _printable(lines[1])
        return self

    def __exit__(self, *_: object) -> None:
        self.disconnect()

    def info(self, level: str) -> bytes:
        """Return the XML of an INFO level. Only before the stream starts."""
        self._send(f"INFO {level}\r".encode())
        self._heard_s = time.monotonic()
        xml = bytearray()
        while len(xml) <= MAX_INFO_BYTES:
            if packet := self._next_packet():
                try:
                    xml += decode_text(packet[1])
                except InputError:
                    raise LinkError("its INFO answer cannot be read") from None
                if packet[0] != INFO_MORE:
                    return bytes(xml)
        raise LinkError(f"its INFO answer is longer than {MAX_INFO_BYTES // 2**20} MiB")

    def request(self, station: str, selectors: list[str], start_ns: int | None) -> list[str] | None:
        """Ask for NET.STA from `start_ns` on, or from the next packet.

        Returns the commands that the server refused on the way, or None if nothing will come.
        """
        network, code = station.split(".")
        if self.send_data(f"STATION {code} {network}".strip().encode() + b"\r", "", 1) != OK:
            return None
        self._refused = []
        self.begin_time = None
        if start_ns is not None:
            self.begin_time = UTCDateTime(ns=floor_to(start_ns, SECOND_NS))
        try:
            self.negotiate_station(SLNetStation(network, code, selectors, -1, None))
        except SeedLinkException:
            # A server that serves no time windows may still serve the present.
            time_refused = any(command.startswith("TIME") for command in self._refused)
            if not time_refused or self.send_data(b"DATA\r", "", 1) != OK:
                return None
        return self._refused

    def start_stream(self) -> None:
        self._send(b"END\r")
        self._heard_s = time.monotonic()

    def next_record(self) -> bytes | None:
        """Return the next record, or None after a fraction of a second without one."""
        packet = self._next_packet()
        if packet is None:
            if time.monotonic() - max(self._heard_s, self._pinged_s) > self._timeout_s / 3:
                self._pinged_s = time.monotonic()
                self._send(b"INFO ID\r")
            return None
        header, record = packet
        if not _DATA_HEADER.fullmatch(header):
            return None  # the answer to a keepalive
        # One damaged length must not end the link. A real one breaks the next header.
        length = stated_length(record)
        self._odd_length = None if length == RECORD_BYTES else length
        return record if self._odd_length is None else None

    def send_data(self, sendbytes: bytes, code: str, resplen: int) -> bytes | None:
        """Send a command for ObsPy, and return its whole reply even if that comes in pieces."""
        self._send(sendbytes)
        if resplen <= 0:
            return None
        is_hello = sendbytes.startswith(b"HELLO")
        self._heard_s = time.monotonic()
        reply = b""
        while reply.count(b"\r\n") < (2 if is_hello else 1):
            reply += self._receive(_MAX_REPLY_BYTES)
            foreign = is_hello and not b"seedlink".startswith(reply[:8].lower())
            if foreign or len(reply) > _MAX_REPLY_BYTES:
                raise LinkError(_NOT_SEEDLINK)
        self._last_reply = reply
        if is_hello:
            return reply.decode("ascii", "ignore").replace("\r", " \r", 1).encode()
        if reply.startswith(b"ERROR"):
            self._refused.append(sendbytes.decode().strip())
            return ERROR
        if not reply.startswith(b"OK"):
            raise LinkError(_NOT_SEEDLINK)
        return OK

    def _next_packet(self) -> tuple[bytes, bytes] | None:
        state = self.state
        if not state.packet_available():
            state.pack_data_buffer()
            with suppress(SeedLinkException):  # too few bytes to tell
                if state.is_end():
                    raise LinkError("the server ended the stream")
                if state.is_error():
                    raise LinkError("the server reported an error")
            state.append_bytes(self._receive(state.bytes_remaining()))
            if not state.packet_available():
                return None
        packet = state.get_packet()
        state.increment_send_pointer()
        header = bytes(packet.slhead)
        if not (header.startswith(b"SLINFO") or _DATA_HEADER.fullmatch(header)):
            sent = f"{self._odd_length}-byte records" if self._odd_length else "garbled packets"
            raise LinkError(f"it sends {sent}, and only {RECORD_BYTES}-byte records can be read")
        return header, bytes(packet.msrecord)

    def _send(self, command: bytes) -> None:
        try:
            self.socket.sendall(command)
        except OSError as error:
            raise LinkError(_reason(error)) from None

    def _receive(self, at_most: int) -> bytes:
        """Return what arrives within one poll, which may be nothing."""
        if self._stop.is_set():
            raise LinkError("stopped")
        try:
            received: bytes = self.socket.recv(at_most)
        except TimeoutError:
            if time.monotonic() - self._heard_s > self._timeout_s:
                raise LinkError(f"silent for {self._timeout_s:g} s") from None
            return b""
        except OSError as error:
            raise LinkError(_reason(error)) from None
        if not received:
            raise LinkError("the server closed the connection")
        self._heard_s = time.monotonic()
        return received


def _open_socket(address: Address, timeout_s: float, stop: threading.Event) -> socket.socket:
    """Connect in a thread, because neither a name look-up nor a connect can be interrupted."""
    opening: Future[socket.socket] = Future()

    def connect() -> None:
        try:
            opening.set_result(socket.create_connection(address, timeout_s))
        except (OSError, UnicodeError) as error:
            opening.set_exception(LinkError(_reason(error)))

    threading.Thread(target=connect, name="seedlink-connect", daemon=True).start()
    while not wait([opening], _POLL_S).done:
        if stop.is_set():
            opening.add_done_callback(
                lambda late: None if late.exception() else late.result().close()
            )
            raise LinkError("stopped")
    return opening.result()


def _reason(error: Exception) -> str:
    if isinstance(error, socket.gaierror | UnicodeError):
        return "the host name cannot be resolved"
    if isinstance(error, TimeoutError):
        return "connection timed out"
    return str(getattr(error, "strerror", None) or error).lower()


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, text)).strip()
