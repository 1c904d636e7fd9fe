"""Follows a SeedLink server for ever."""

import fnmatch
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import structlog

from pillan.formats.miniseed import as_standard_records, read_header
from pillan.model.address import Address
from pillan.model.channel import Station, station_of
from pillan.model.wording import some
from pillan.seedlink.connection import Connection, connect
from pillan.seedlink.framing import Frame
from pillan.seedlink.link import LinkError
from pillan.seedlink.position import Position, PositionStore
from pillan.seedlink.protocol import selector_for
from pillan.seedlink.resuming import Resumer
from pillan.seedlink.senders import MAX_NAMED, Senders

RENEW_S = 600.0
"""How often to connect afresh while the server may have gained stations, or sends no data."""

MAX_NAMES = 500
"""Past this, ringserver is asked for whole networks: version 2020 drops names past about 1,000."""

_FIRST_RETRY_S = 0.25
_LONGEST_RETRY_S = 10.0
_FIRST_REPORT_S, _REPORT_PERIOD_S = 1.0, 10.0
_SAVE_PERIOD_S = 2.0
_MAX_CACHED_CHANNELS = 4096
_EVERY_STATION = Station("*.*")

_log = structlog.get_logger(__name__)


class _Subscription(NamedTuple):
    stations: list[str]
    """Those that the server granted."""
    refusals: str
    is_complete: bool
    """Whether a new connection could bring nothing more."""


class FeedClient:
    """Passes each record of the chosen stations to `on_record`, and reconnects on any fault.

    No stations means all that the server lists, and `*.STA` is looked up in that list. A record
    for which `on_record` raises is asked for again. `positions` carries the place in the server's
    packets over a restart. Where that is of no use, `resume_ns("NET.STA")` gives the time of the
    last sample kept, or None if there is none. Some records come twice.

    Waveforms are passed as 512-byte miniSEED 2 records, and log records and corrupt ones as
    they came. `on_state(connected, detail)` is called at each change. All are called from the
    thread that runs `run`. With `tls` None, TLS is used on port 18500.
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
        positions: PositionStore | None = None,
    ) -> None:
        self._address = address
        self._timeout_s = timeout_s
        self._on_record = on_record
        self._on_state = on_state
        self._tls = tls
        # Volcanoes that share a station may each choose other channels of it.
        self._choices = list(stations) or [_EVERY_STATION]
        self._is_chosen = lru_cache(_MAX_CACHED_CHANNELS)(self._any_choice_takes)
        self._state: tuple[bool, str] | None = None
        self._positions = positions
        self._resumer = Resumer(Position(), resume_ns)
        self._senders = Senders()
        self._new_packets = 0
        self._saved_s = time.monotonic()
        self._failed_listings = 0

    def run(self, stop: threading.Event) -> None:
        """Follow the feed until `stop` is set."""
        if self._positions:
            self._resumer.position = self._positions.load()
        retry_s = _FIRST_RETRY_S
        while not stop.is_set():
            began_s, packets_before = time.monotonic(), self._new_packets
            try:
                with connect(self._address, self._timeout_s, stop, self._tls) as connection:
                    self._follow(connection, stop)
                continue
            except Exception as error:  # a callback's too: the server holds the data meanwhile
                if not stop.is_set():
                    self._report(False, _reason(error))
            finally:
                self._save_position()
            if self._new_packets > packets_before or time.monotonic() - began_s > _LONGEST_RETRY_S:
                retry_s = _FIRST_RETRY_S
            stop.wait(retry_s)
            retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    def _follow(self, connection: Connection, stop: threading.Event) -> None:
        """Stream until stopped, or until it is time to connect afresh."""
        asked = self._subscribe(connection)
        connection.start_stream()
        began_s = fed_s = time.monotonic()
        # A server that needs a login refuses only now, so it is not yet called connected.
        report_s, reported = began_s + _FIRST_REPORT_S, (False, False)
        while not stop.is_set() and not self._resumer.wants_new_connection():
            packet = connection.next_packet()
            now_s = time.monotonic()
            if packet is not None:
                fed_s = now_s
                self._deliver(packet)
                if now_s - self._saved_s > _SAVE_PERIOD_S:
                    self._save_position()
            is_quiet = now_s - fed_s > self._timeout_s  # only keepalives are answered
            has_all = fed_s > began_s and len(self._senders) >= len(asked.stations)
            if now_s >= report_s or (is_quiet, has_all) != reported:
                report_s, reported = now_s + _REPORT_PERIOD_S, (is_quiet, has_all)
                quiet = f"connected, with no data for {self._timeout_s:g} s"
                summary = quiet if is_quiet else self._senders.summary(asked.stations)
                self._report(True, summary + asked.refusals)
            is_final = asked.is_complete and self._resumer.trusts_numbers
            if now_s - (fed_s if is_final else began_s) > RENEW_S:
                return

    def _subscribe(self, connection: Connection) -> _Subscription:
        stations, refused = self._find_stations(connection)
        requests = {station: [station] for station in stations}
        if len(stations) > MAX_NAMES and "NSWILDCARD" in connection.greeting.capabilities:
            self._resumer.position.is_one_ring = True  # the flag is ringserver's own
            requests = defaultdict(list)
            for station in stations:
                requests[f"{station.partition('.')[0]}.*"].append(station)
        starts, granted = self._resumer.plan(stations), []
        for name, members in requests.items():
            start = min(
                (starts[each] for each in members), key=lambda s: (s.time_ns is None, s.time_ns)
            )
            commands = connection.request(name, self._selectors(members), start)
            if commands is None:
                refused += members
            else:
                granted += members
                refused += [f"{command} for {name}" for command in commands]
        names = connection.with_refusal(some(refused, MAX_NAMED))
        if not granted:
            raise LinkError(f"the server refused every station: {names}")
        self._resumer.begin(set(refused), connection.modulus)
        is_complete = not refused and _EVERY_STATION not in self._choices
        return _Subscription(granted, f"; refused: {names}" if refused else "", is_complete)

    def _find_stations(self, connection: Connection) -> tuple[list[str], list[str]]:
        """Return the stations to ask for, and the patterns that fit nothing the server lists."""
        ids = list(dict.fromkeys(choice.id for choice in self._choices))
        listed = self._listed(connection) if any("*" in station for station in ids) else []
        if not listed:
            return ids, []  # the server may still understand the patterns
        found = {
            wanted: fnmatch.filter(listed, wanted) if "*" in wanted else [wanted] for wanted in ids
        }
        stations = dict.fromkeys(station for fitting in found.values() for station in fitting)
        return list(stations), [wanted for wanted in ids if not found[wanted]]

    def _listed(self, connection: Connection) -> list[str]:
        # Once may be an outage. A server that hangs up twice does not allow listing.
        if self._failed_listings >= 2:
            self._failed_listings = 0
            return []
        self._failed_listings += 1
        stations = connection.listing("STATIONS").stations
        self._failed_listings = 0
        return stations

    def _selectors(self, stations: list[str]) -> list[str]:
        choices = (each for each in self._choices if fnmatch.filter(stations, each.id))
        patterns = (pattern for choice in choices for pattern in choice.channels or ("*",))
        return sorted({selector_for(pattern) for pattern in patterns})

    def _deliver(self, packet: Frame) -> None:
        header = read_header(packet.payload)
        if header is None:
            self._on_record(packet.payload)
        elif self._is_chosen(header.channel) and self._resumer.admit(packet.number, header):
            for standard in as_standard_records(packet.payload):
                self._on_record(standard)
            if self._resumer.advance(packet.number, header):
                self._new_packets += 1
                self._senders.hear(station_of(header.channel))

    def _save_position(self) -> None:
        self._saved_s = time.monotonic()
        if self._positions and self._resumer.position.stations:
            self._positions.save(self._resumer.position)

    def _any_choice_takes(self, channel: str) -> bool:
        """Filter here by the patterns that selectors cannot express."""
        return any(choice.takes(channel) for choice in self._choices)

    def _report(self, connected: bool, detail: str) -> None:
        if (connected, detail) == self._state:
            return
        self._state = (connected, detail)
        try:
            self._on_state(connected, detail)
        except Exception as error:  # bookkeeping must not stop the data
            _log.warning("feed state not recorded", feed=str(self._address), reason=_reason(error))


def _reason(error: Exception) -> str:
    text = error.strerror if isinstance(error, OSError) and error.strerror else str(error)
    return (text.strip() or type(error).__name__).splitlines()[0].rstrip(".")
