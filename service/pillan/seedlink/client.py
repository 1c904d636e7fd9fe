"""Follows a SeedLink server for ever, and asks one what it offers."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import structlog

from pillan.formats.miniseed import read_header
from pillan.model.address import Address
from pillan.model.channel import Station, station_of
from pillan.model.errors import InputError, UnavailableError
from pillan.model.time import SECOND_NS
from pillan.seedlink.connection import Connection, LinkError
from pillan.seedlink.info import parse_listing
from pillan.seedlink.protocol import selector_for

RESUME_MARGIN_NS = 30 * SECOND_NS
"""How far before the last sample kept to resume: a station's channels do not arrive in step."""

RENEW_S = 600.0
"""How often to connect afresh while the server may have gained stations, or sends no data."""

_FIRST_RETRY_S = 0.25
_LONGEST_RETRY_S = 10.0
_MAX_NAMED = 20

_log = structlog.get_logger(__name__)


class FeedClient:
    """Hands each record of the chosen stations to `on_record`, and reconnects on any fault.

    No stations means all that the server lists. At each connection, `resume_ns("NET.STA")` gives
    the time of the last sample kept, or None to start with the next packet; records around that
    time come again. Log records and corrupt ones are handed on too. `on_state(connected, detail)`
    hears of each change. All three are called from the thread that runs `run`.
    """

    def __init__(
        self,
        address: Address,
        stations: Sequence[Station],
        *,
        timeout_s: float,
        resume_ns: Callable[[str], int | None],
        on_record: Callable[[bytes], None],
        on_state: Callable[[bool, str], None],
    ) -> None:
        self._address = address
        self._timeout_s = timeout_s
        self._resume_ns = resume_ns
        self._on_record = on_record
        self._on_state = on_state
        self._state: tuple[bool, str] | None = None
        # Volcanoes that share a station may each choose other channels of it.
        self._choices: dict[str, list[Station]] = {}
        for station in stations:
            self._choices.setdefault(station.id, []).append(station)

    def run(self, stop: threading.Event) -> None:
        """Follow the feed until `stop` is set."""
        retry_s = _FIRST_RETRY_S
        while not stop.is_set():
            began_s = time.monotonic()
            try:
                with Connection(self._address, self._timeout_s, stop) as connection:
                    self._follow(connection, stop)
                continue
            except Exception as error:  # a callback's too: the server holds the data meanwhile
                if not stop.is_set():
                    self._report(False, _reason(error))
            if time.monotonic() - began_s > _LONGEST_RETRY_S:
                retry_s = _FIRST_RETRY_S
            stop.wait(retry_s)
            retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    def _follow(self, connection: Connection, stop: threading.Event) -> None:
        """Stream until stopped, or until it is time to connect afresh."""
        detail, has_all = self._subscribe(connection)
        connection.start_stream()
        self._report(True, detail)
        began_s = fed_s = time.monotonic()
        while not stop.is_set():
            record = connection.next_record()
            if record is not None:
                if self._is_chosen(record):
                    self._on_record(record)
                fed_s = time.monotonic()
                self._report(True, detail)
            elif time.monotonic() - fed_s > 2 * self._timeout_s:  # only keepalives are answered
                self._report(True, f"{detail}; no data for {2 * self._timeout_s:g} s")
            if time.monotonic() - (fed_s if has_all else began_s) > RENEW_S:
                return

    def _subscribe(self, connection: Connection) -> tuple[str, bool]:
        """Ask for the stations. Returns a summary, and whether nothing more could be had."""
        stations = list(self._choices) or parse_listing(connection.info("STATIONS"))[0]
        if not stations:
            raise LinkError("the server lists no station")
        refused: list[str] = []
        accepted = 0
        for station in stations:
            last_ns = self._resume_ns(station)
            start_ns = None if last_ns is None else last_ns - RESUME_MARGIN_NS
            commands = connection.request(station, self._selectors(station), start_ns)
            if commands is None:
                refused.append(station)
            else:
                accepted += 1
                refused += [f"{command} for {station}" for command in commands]
        if not accepted:
            raise LinkError(f"the server refused every station: {_some_of(refused)}")
        detail = f"receiving {accepted} station{'s' * (accepted != 1)}"
        if refused:
            detail += f"; refused: {_some_of(refused)}"
        return detail, bool(self._choices) and accepted == len(stations)

    def _selectors(self, station: str) -> list[str]:
        choices = self._choices.get(station, [Station(station)])
        patterns = (pattern for choice in choices for pattern in choice.channels or ("*",))
        return sorted({selector_for(pattern) for pattern in patterns})

    def _is_chosen(self, record: bytes) -> bool:
        """Finish what selectors cannot say exactly."""
        header = read_header(record) if self._choices else None
        return header is None or any(
            choice.takes(header.channel)
            for choice in self._choices.get(station_of(header.channel), ())
        )

    def _report(self, connected: bool, detail: str) -> None:
        if (connected, detail) == self._state:
            return
        self._state = (connected, detail)
        try:
            self._on_state(connected, detail)
        except Exception as error:  # bookkeeping must not stop the data
            _log.warning("feed state not recorded", feed=str(self._address), reason=_reason(error))


@dataclass(frozen=True, slots=True)
class ServerInfo:
    software: str
    organisation: str
    stations: list[str]
    """NET.STA; empty if the server does not tell."""
    channels: list[str]
    """Empty if the server lists only stations."""


def probe(address: Address, timeout_s: float) -> ServerInfo:
    """Ask a server who it is and what it offers. Raises UnavailableError if it does not greet."""
    stations: list[str] = []
    channels: list[str] = []
    # Some servers keep a level to themselves, and may hang up when asked for it.
    for level in ("STREAMS", "STATIONS"):
        try:
            with Connection(address, timeout_s, threading.Event()) as connection:
                stations, channels = _listing(connection, level)
        except LinkError as error:
            raise UnavailableError(
                f"The SeedLink server at {address} cannot be used: {error}."
            ) from None
        if stations:
            break
    return ServerInfo(connection.software, connection.organisation, stations, channels)


def _listing(connection: Connection, level: str) -> tuple[list[str], list[str]]:
    try:
        return parse_listing(connection.info(level))
    except (LinkError, InputError):
        return [], []


def _reason(error: Exception) -> str:
    text = error.strerror if isinstance(error, OSError) and error.strerror else str(error)
    return (text.strip() or type(error).__name__).splitlines()[0].rstrip(".")


def _some_of(names: list[str]) -> str:
    more = len(names) - _MAX_NAMED
    return ", ".join(names[:_MAX_NAMED]) + (f" and {more} more" if more > 0 else "")
