"""Follows a SeedLink server for ever, and asks one what it offers."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import lru_cache

import structlog

from pillan.formats.miniseed import as_standard_records, read_header
from pillan.model.address import Address
from pillan.model.channel import Station
from pillan.model.errors import UnavailableError
from pillan.model.time import SECOND_NS
from pillan.seedlink.connection import Connection, connect
from pillan.seedlink.info import Listing
from pillan.seedlink.link import LinkError
from pillan.seedlink.protocol import selector_for

RESUME_MARGIN_NS = 30 * SECOND_NS
"""How far before the last sample kept to resume: a station's channels do not arrive in step."""

RENEW_S = 600.0
"""How often to connect afresh while the server may have gained stations, or sends no data."""

_FIRST_RETRY_S = 0.25
_LONGEST_RETRY_S = 10.0
_MAX_NAMED = 20
_MAX_CHANNELS_REMEMBERED = 4096
_EVERY_STATION = Station("*.*")

_log = structlog.get_logger(__name__)


class FeedClient:
    """Hands each record of the chosen stations to `on_record`, and reconnects on any fault.

    No stations means all that the server lists, and `*.STA` is looked up in that list. At each
    connection, `resume_ns("NET.STA")` gives the time of the last sample kept, or None if there is
    none; records around that time come again. Waveforms are handed on as 512-byte miniSEED 2
    records, and log records and corrupt ones as they came. `on_state(connected, detail)` hears of
    each change. All three are called from the thread that runs `run`. With `tls` None, TLS is used
    on port 18500.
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
        tls: bool | None = None,
    ) -> None:
        self._address = address
        self._timeout_s = timeout_s
        self._resume_ns = resume_ns
        self._on_record = on_record
        self._on_state = on_state
        self._tls = tls
        # Volcanoes that share a station may each choose other channels of it.
        self._choices = list(stations) or [_EVERY_STATION]
        self._is_chosen = lru_cache(_MAX_CHANNELS_REMEMBERED)(self._any_choice_takes)
        self._state: tuple[bool, str] | None = None
        self._latest_ns: int | None = None  # the start of the last record handed on
        self._failed_listings = 0

    def run(self, stop: threading.Event) -> None:
        """Follow the feed until `stop` is set."""
        retry_s = _FIRST_RETRY_S
        while not stop.is_set():
            began_s, began_at_ns = time.monotonic(), self._latest_ns
            try:
                with connect(self._address, self._timeout_s, stop, self._tls) as connection:
                    self._follow(connection, stop)
                continue
            except Exception as error:  # a callback's too: the server holds the data meanwhile
                if not stop.is_set():
                    self._report(False, _reason(error))
            if self._latest_ns != began_at_ns or time.monotonic() - began_s > _LONGEST_RETRY_S:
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
                self._hand_on(record)
                fed_s = time.monotonic()
                self._report(True, detail)
            elif time.monotonic() - fed_s > self._timeout_s:  # only keepalives are answered
                self._report(True, f"{detail}; no data for {self._timeout_s:g} s")
            if time.monotonic() - (fed_s if has_all else began_s) > RENEW_S:
                return

    def _subscribe(self, connection: Connection) -> tuple[str, bool]:
        """Ask for the stations. Returns a summary, and whether nothing more could be had."""
        stations, refused = self._find_stations(connection)
        accepted = []
        for station in stations:
            commands = connection.request(station, self._selectors(station), self._start(station))
            if commands is None:
                refused.append(station)
            else:
                accepted.append(station)
                refused += [f"{command} for {station}" for command in commands]
        if not accepted:
            raise LinkError(f"the server refused every station: {_some_of(refused)}")
        detail = f"receiving {len(accepted)} station{'s' * (len(accepted) != 1)}"
        if accepted == [_EVERY_STATION.id]:
            detail = "receiving every station"
        if refused:
            detail += f"; refused: {_some_of(refused)}"
        return detail, not refused and _EVERY_STATION not in self._choices

    def _find_stations(self, connection: Connection) -> tuple[list[str], list[str]]:
        """Return the stations to ask for, and the patterns that fit nothing the server lists."""
        ids = list(dict.fromkeys(choice.id for choice in self._choices))
        listed = self._listed(connection) if any("*" in station for station in ids) else []
        if not listed:
            return ids, []  # the server may still understand the patterns
        found = {
            wanted: [station for station in listed if fnmatchcase(station, wanted)]
            if "*" in wanted
            else [wanted]
            for wanted in ids
        }
        stations = dict.fromkeys(station for fitting in found.values() for station in fitting)
        return list(stations), [wanted for wanted in ids if not found[wanted]]

    def _listed(self, connection: Connection) -> list[str]:
        # Once may be an outage. A server that hangs up twice keeps its list to itself.
        if self._failed_listings >= 2:
            self._failed_listings = 0
            return []
        self._failed_listings += 1
        stations = connection.listing("STATIONS").stations
        self._failed_listings = 0
        return stations

    def _start(self, station: str) -> int | None:
        """Return the time from which to ask for a station, or None for its next packet."""
        last_ns = None if "*" in station else self._resume_ns(station)
        if last_ns is None:
            last_ns = self._latest_ns  # its first packets may have come during the outage
        if last_ns is None:
            return None
        # After a record dated in the future, the server would otherwise send nothing until then.
        return min(last_ns, time.time_ns()) - RESUME_MARGIN_NS

    def _selectors(self, station: str) -> list[str]:
        choices = (choice for choice in self._choices if fnmatchcase(station, choice.id))
        patterns = (pattern for choice in choices for pattern in choice.channels or ("*",))
        return sorted({selector_for(pattern) for pattern in patterns})

    def _hand_on(self, record: bytes) -> None:
        header = read_header(record)
        if header is None:
            self._on_record(record)
        elif self._is_chosen(header.channel):
            for standard in as_standard_records(record):
                self._on_record(standard)
            self._latest_ns = header.start_ns

    def _any_choice_takes(self, channel: str) -> bool:
        """Finish what selectors cannot say exactly."""
        return any(choice.takes(channel) for choice in self._choices)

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
    version: int = 3
    """The version of SeedLink that the client uses with this server."""


def probe(address: Address, timeout_s: float, *, tls: bool | None = None) -> ServerInfo:
    """Ask a server who it is and what it offers. Raises UnavailableError if it does not greet."""
    listing = Listing([], [])
    # Some servers keep a level to themselves, and may hang up when asked for it.
    for level in ("STREAMS", "STATIONS"):
        try:
            with (
                connect(address, timeout_s, threading.Event(), tls) as connection,
                suppress(LinkError),
            ):
                listing = connection.listing(level)
        except LinkError as error:
            raise UnavailableError(
                f"The SeedLink server at {address} cannot be used: {error}."
            ) from None
        if listing.stations:
            break
    return ServerInfo(*connection.greeting, *listing, connection.version)


def _reason(error: Exception) -> str:
    text = error.strerror if isinstance(error, OSError) and error.strerror else str(error)
    return (text.strip() or type(error).__name__).splitlines()[0].rstrip(".")


def _some_of(names: list[str]) -> str:
    more = len(names) - _MAX_NAMED
    return ", ".join(names[:_MAX_NAMED]) + (f" and {more} more" if more > 0 else "")
