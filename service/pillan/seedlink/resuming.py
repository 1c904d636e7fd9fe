"""Where each station starts on a new connection, so that nothing is lost and little is repeated.

Neither of SeedLink's two ways is safe alone. A server that has restarted accepts an old number and
skips data. A start time makes ringserver send every station from the earliest one, and stays a
filter on SeisComP, which then holds back a logger's late gap-fill.

So data is streamed by sequence number, from the last packet kept (the *mark*). If that packet comes
again, the number is proven. Without a proven number, a short connection by time finds one.
"""

import time
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from pillan.formats.miniseed import RecordHeader
from pillan.model.channel import station_of
from pillan.model.time import MINUTE_NS, SECOND_NS, parse_time
from pillan.seedlink.position import Mark, Position

MARGIN_NS = 30 * SECOND_NS
"""How far before the last sample kept to start by time: channels do not arrive in step."""

PROOF_S = 5.0
"""How long a marked packet may take to come again."""

SETTLE_S = 0.5
"""How long to listen on, once a new connection is due, for other stations that need one too."""

_LAGGING_NS = 2 * MINUTE_NS
_RETURNS_IN_ONE_RING = 8
# A ring that has restarted and holds fewer packets than this is fetched whole.
_YOUNG_RING_PACKETS = 10_000
_BEGINNING_NS = parse_time("1971-01-01")  # ringserver takes 1970 for no time at all
_RING = ""  # in place of a station, where one number serves all


class Start(NamedTuple):
    """With neither, the station starts at its next packet."""

    number: int | None = None
    time_ns: int | None = None


class Resumer:
    """For each connection: `plan`, `begin`, then `admit` and `advance` for each packet."""

    def __init__(
        self,
        position: Position,
        resume_ns: Callable[[str], int | None],
        clock_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self.position = position
        self.trusts_numbers = True
        """False after the server has failed on a number that it had only just given."""
        self._resume_ns, self._clock_s = resume_ns, clock_s
        self._numbering = _Numbering()
        self._times_ns: dict[str, int | None] = {}
        self._restarted: set[str] = set()
        self._just_found: set[Mark] = set()
        # Of the present connection:
        self._awaited: dict[str, Mark] = {}  # packets that must come first
        self._filtered: set[str] = set()  # stations asked for by time
        self._postponed: set[str] = set()  # lagging ones, asked for from too late a time
        self._held: set[str] = set()  # filtered ones, whose marks stay at their first packets
        self._first_skipped: Mark | None = None  # of a postponed station
        self._has_failed = False
        self._began_s = 0.0
        self._due_s: float | None = None

    def plan(self, stations: Sequence[str]) -> dict[str, Start]:
        """Return where to start each NET.STA, which may be a pattern."""
        is_follow_up = self._due_s is not None
        may_postpone = not (is_follow_up and self._postponed)
        if not is_follow_up:  # else keep the times, which the last packets would move
            self._times_ns.clear()
        self._just_found = {self.position.stations[each] for each in self._held}
        if self._held and self.position.ring:
            self._just_found.add(self.position.ring)
        self._filtered, self._postponed, self._held = set(), set(), set()
        self._first_skipped, self._has_failed, self._due_s = None, False, None
        ring = self.position.ring
        if self.position.is_one_ring and ring and ring.number is not None:
            self._awaited = {_RING: ring}
            return dict.fromkeys(stations, Start(ring.number))
        marks = {} if self.position.is_one_ring else self.position.stations
        self._awaited = {
            each: marks[each]
            for each in stations
            if each in marks and marks[each].number is not None
        }
        by_time = self._by_time([each for each in stations if each not in self._awaited])
        if not self._awaited and not self._restarted and may_postpone:
            by_time = self._without_lag(by_time)
        if self.trusts_numbers:
            self._filtered = by_time.keys() - self._restarted
        return {
            each: Start(self._awaited[each].number)
            if each in self._awaited
            else Start(time_ns=by_time.get(each))
            for each in stations
        }

    def begin(self, refused: Collection[str], modulus: int) -> None:
        """Start the stream, whose numbers wrap at `modulus`."""
        self._awaited = {key: mark for key, mark in self._awaited.items() if key not in refused}
        self._numbering.begin(modulus)
        self._began_s = self._clock_s()

    def admit(self, number: int, header: RecordHeader) -> bool:
        """Tell whether to keep a packet. One that may follow a gap is left for the next time."""
        station = station_of(header.channel)
        mark = Mark(number, header.channel, header.start_ns)
        if (is_one_ring := self._numbering.is_one_ring(station, number)) is not None:
            self.position.is_one_ring = is_one_ring
        if self._awaited:
            self._prove(_RING if _RING in self._awaited else station, number, mark)
        if self._postponed:
            self._reconnect_soon()
        if station in self._postponed:
            self._first_skipped = self._first_skipped or mark
        if self._has_failed or station in self._postponed:
            return False
        if station in self._filtered and station not in self._held:
            self._hold(station, mark)
        elif station not in self.position.stations:  # in case it cannot be kept
            self.position.stations[station] = mark
            self.position.ring = self.position.ring or mark
        return True

    def advance(self, number: int, header: RecordHeader) -> bool:
        """Move past an admitted packet that is safely kept. Returns whether it was a new one."""
        station = station_of(header.channel)
        mark = Mark(number, header.channel, header.start_ns)
        if station not in self._held:
            self.position.stations[station] = mark
        if not self._held:
            self.position.ring = mark
        self._restarted.discard(station)
        is_repeat = self.position.last_starts_ns.get(header.channel) == header.start_ns
        self.position.last_starts_ns[header.channel] = header.start_ns
        return not is_repeat and header.end_ns > (self._times_ns.get(station) or _BEGINNING_NS)

    def wants_new_connection(self) -> bool:
        now_s = self._clock_s()
        if (self._awaited or self._postponed) and now_s - self._began_s > PROOF_S:
            for key in list(self._awaited):
                self._fail(key, has_restarted=False)
            self._due_s = now_s
        return self._due_s is not None and now_s >= self._due_s

    def _by_time(self, stations: list[str]) -> dict[str, int]:
        for station in stations:
            if station not in self._times_ns:
                self._times_ns[station] = self._last_kept_ns(station)
        times_ns = {each: self._times_ns[each] for each in stations}
        return {
            each: _BEGINNING_NS if each in self._restarted else time_ns - MARGIN_NS
            for each, time_ns in times_ns.items()
            if time_ns is not None
        }

    def _last_kept_ns(self, station: str) -> int | None:
        archived_ns = None if "*" in station else self._resume_ns(station)
        # A station that has sent nothing yet may have begun during the outage.
        mark = self.position.stations.get(station, None if archived_ns else self.position.ring)
        known_ns = [each for each in (archived_ns, mark and mark.start_ns) if each is not None]
        # After a record dated in the future, the server would otherwise send nothing until then.
        return min(*known_ns, time.time_ns()) if known_ns else None

    def _without_lag(self, times_ns: dict[str, int]) -> dict[str, int]:
        """Start lagging stations with the others, or one dead station would replay them all.

        In one ring, whatever such a station has sent since lies after that point anyway. Any other
        server is asked for it by its own time on the next connection.
        """
        if not times_ns or not (self.trusts_numbers or self.position.is_one_ring):
            return times_ns
        newest_ns = max(times_ns.values())
        floor_ns = min(each for each in times_ns.values() if each >= newest_ns - _LAGGING_NS)
        if self.trusts_numbers:
            self._postponed = {key for key, each in times_ns.items() if each < floor_ns}
        return {key: max(each, floor_ns) for key, each in times_ns.items()}

    def _hold(self, station: str, mark: Mark) -> None:
        """The filter may hide packets after this one, so the next connection starts here."""
        if not self._held:
            self.position.ring = self._first_skipped or mark
        self.position.stations[station] = mark
        if self._first_skipped:  # ringserver would take this number, and pass the skipped packets
            self.position.forget_numbers([station])
        self._held.add(station)
        self._reconnect_soon()

    def _prove(self, key: str, number: int, first: Mark) -> None:
        if (awaited := self._awaited.get(key)) is None:
            return
        if first != awaited:
            self._fail(key, self._numbering.has_restarted(awaited.number or 0, number))
            return
        del self._awaited[key]
        if not self._awaited and not self._has_failed:
            self.trusts_numbers = True

    def _fail(self, key: str, has_restarted: bool) -> None:
        if self._awaited.pop(key) in self._just_found:
            self.trusts_numbers = False
        stations = set(self.position.stations) if key == _RING else {key}
        self.position.forget_numbers(stations)
        if key == _RING or has_restarted:
            self.position.forget_ring_number()
        self._restarted -= stations
        if has_restarted and self.trusts_numbers:
            # All that it holds is new, and a gap-fill at its front may be of any date.
            self._restarted |= stations
        self._has_failed = True
        self._reconnect_soon()

    def _reconnect_soon(self) -> None:
        if self._due_s is None:
            self._due_s = self._clock_s() + SETTLE_S


class _Numbering:
    """Learns from the packets' numbers whether a server has one series for all stations."""

    def __init__(self) -> None:
        self._modulus = 1
        self._last: tuple[str, int] | None = None
        self._stations: set[str] = set()
        self._returns = 0

    def begin(self, modulus: int) -> None:
        self._modulus, self._last = modulus, None

    def is_one_ring(self, station: str, number: int) -> bool | None:
        """Take the next packet. None means that it is too early to tell.

        Separate series soon step back, where the stream returns from one station to another.
        """
        last, self._last = self._last, (station, number)
        if last and last[0] != station:
            if not self._follows(last[1], number):
                self._stations, self._returns = {station}, 0
                return False
            self._returns += station in self._stations
        self._stations.add(station)
        return True if self._returns >= _RETURNS_IN_ONE_RING else None

    def has_restarted(self, old: int, new: int) -> bool:
        return old > 0 and new < _YOUNG_RING_PACKETS and not self._follows(old, new)

    def _follows(self, earlier: int, later: int) -> bool:
        return 0 < (later - earlier) % self._modulus < self._modulus // 2
