"""A socket to a server, plain or TLS, on which every wait has a timeout."""

import socket
import ssl
import threading
import time
from concurrent.futures import Future, wait

from pillan.model.address import Address
from pillan.model.background import in_background

NOT_SEEDLINK = "it does not answer as a SeedLink server"

_POLL_S = 0.2
_READ_BYTES = 2**14  # a whole TLS record
_MAX_LINE_BYTES = 4096
_LONGEST_REASON = 200


class LinkError(Exception):
    """The connection is of no more use. The message is a plain reason, without a full stop."""


class Link:
    """Connects at once. Every wait ends in LinkError at the timeout, or once `stop` is set."""

    def __init__(self, address: Address, timeout_s: float, stop: threading.Event, tls: bool):
        self.received = bytearray()
        """What has come and is not yet used. Readers delete from its front."""
        self.refusal = ""
        """What the server last gave as its reason for an ERROR."""
        self._timeout_s = timeout_s
        self._stop = stop
        self._socket = _open_socket(address, timeout_s, stop, tls)
        self._socket.settimeout(_POLL_S)
        self._heard_s = self._pinged_s = time.monotonic()

    def close(self) -> None:
        self._socket.close()

    def send(self, command: str) -> None:
        """Send a command, and start the wait for the server anew."""
        self._write(command)
        self._heard_s = time.monotonic()

    def keep_alive(self) -> None:
        """Ask a quiet server for a sign of life, to tell it from a dead one."""
        if time.monotonic() - max(self._heard_s, self._pinged_s) > self._timeout_s / 3:
            self._pinged_s = time.monotonic()
            self._write("INFO ID")

    def read_line(self) -> str:
        """Return the next line, even if it comes in pieces."""
        while (length := self.received.find(b"\r\n", 0, _MAX_LINE_BYTES)) < 0:
            if len(self.received) >= _MAX_LINE_BYTES:
                raise LinkError(NOT_SEEDLINK)
            self.receive()
        line = self.received[:length]
        del self.received[: length + 2]
        return printable(line)

    def is_granted(self, command: str) -> bool:
        """Send a command, and tell whether the answer is OK or ERROR."""
        self.send(command)
        reply = self.read_line()
        if not reply.startswith(("OK", "ERROR")):
            raise LinkError(NOT_SEEDLINK)
        if reply.startswith("ERROR"):
            self.refusal = reason_in(reply) or self.refusal
        return reply.startswith("OK")

    def receive(self) -> None:
        """Add to `received` what arrives within a fraction of a second, which may be nothing."""
        if self._stop.is_set():
            raise LinkError("stopped")
        try:
            more = self._socket.recv(_READ_BYTES)
        except TimeoutError:
            if time.monotonic() - self._heard_s > self._timeout_s:
                raise LinkError(f"silent for {self._timeout_s:g} s") from None
            return
        except OSError as error:
            raise LinkError(_reason(error)) from None
        if not more:
            raise LinkError("the server closed the connection")
        self._heard_s = time.monotonic()
        self.received += more

    def _write(self, command: str) -> None:
        try:
            self._socket.sendall(command.encode("ascii") + b"\r\n")
        except OSError as error:
            raise LinkError(_reason(error)) from None


def printable(line: bytes | bytearray) -> str:
    text = line.decode("ascii", "replace")
    return "".join(letter if letter.isprintable() else " " for letter in text).strip()


def reason_in(error_line: str) -> str:
    """Return the server's own words after ERROR, which in v4 begin with a code."""
    return error_line.removeprefix("ERROR").strip()[:_LONGEST_REASON].rstrip(".")


def _open_socket(
    address: Address, timeout_s: float, stop: threading.Event, tls: bool
) -> socket.socket:
    """Connect in a thread, as neither a name look-up nor a connect can be interrupted."""

    def connect() -> socket.socket:
        opened = socket.create_connection(address, timeout_s)
        if not tls:
            return opened
        return ssl.create_default_context().wrap_socket(opened, server_hostname=address.host)

    opening = in_background(connect, "seedlink-connect")
    while not wait([opening], _POLL_S).done:
        if stop.is_set():
            opening.add_done_callback(_close_if_opened)
            raise LinkError("stopped")
    if error := opening.exception():
        raise LinkError(_reason(error))
    return opening.result()


def _close_if_opened(opening: Future[socket.socket]) -> None:
    if opening.exception() is None:
        opening.result().close()


def _reason(error: BaseException) -> str:
    match error:
        case ssl.SSLCertVerificationError():
            return f"its TLS certificate is not trusted ({error.verify_message.rstrip('.')})"
        case ssl.SSLError():
            return f"TLS failed ({(error.reason or 'no reason').replace('_', ' ').lower()})"
        case socket.gaierror() | UnicodeError():
            return "the host name cannot be resolved"
        case TimeoutError():
            return "connection timed out"
    return str(getattr(error, "strerror", None) or error).lower()
