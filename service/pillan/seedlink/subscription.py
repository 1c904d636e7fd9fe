"""What one client asked for, and how far through the ring it has come."""

from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from pillan.model.channel import station_of
from pillan.seedlink.protocol import Selector, Transfer, selects
from pillan.seedlink.replay_clock import ReplayClock
from pillan.seedlink.ring import FOREVER_NS, Ring

_BATCH_PACKETS = 256


@dataclass(slots=True)
class Request:
    """A STATION command with those that follow it."""

    stations: str = "*"
    selectors: list[Selector] = field(default_factory=list)
    transfer: Transfer = field(default_factory=Transfer)

    def takes(self, channel: str) -> bool:
        return fnmatchcase(station_of(channel), self.stations) and selects(self.selectors, channel)


@dataclass(frozen=True, slots=True)
class _Window:
    """The packets wanted of some channels."""

    first_number: int
    start_ns: int = -FOREVER_NS
    end_ns: int = FOREVER_NS


class Subscription:
    """Making one starts the replay's clock."""

    def __init__(self, clock: ReplayClock, requests: list[Request]) -> None:
        self._ring = ring = clock.ring
        self._transfers = [request.transfer for request in requests]
        is_first = clock.begin()
        self._asked_ns = clock.now_ns()
        self._windows: list[list[_Window]] = [[] for _ in ring.channels]
        self._next_number = ring.state.numbers.stop
        for request in requests:
            transfer = request.transfer
            # A project that holds later data asks for that, and would get none of the replay.
            is_beyond = transfer.start_ns is not None and clock.ends_before(transfer.start_ns)
            wants_all = is_first and is_beyond and transfer.end_ns is None
            window = _Window(0) if wants_all else _window(ring, transfer, is_first)
            self._next_number = min(self._next_number, window.first_number)
            for channel, windows in zip(ring.channels, self._windows, strict=True):
                if request.takes(channel):
                    windows.append(window)

    @property
    def caught_up(self) -> bool:
        return self._next_number >= self._ring.state.numbers.stop

    @property
    def complete(self) -> bool:
        """Whether every request had an end, and all up to it has been taken."""
        state = self._ring.state
        return self._next_number >= state.numbers.stop and all(
            state.clock_ns >= self._asked_ns
            if transfer.dial_up
            else transfer.end_ns is not None
            and state.settled_ns >= min(transfer.end_ns, FOREVER_NS)
            for transfer in self._transfers
        )

    def take(self) -> list[tuple[int, bytes]]:
        """Return the wanted records, with their numbers, among the next few of the ring."""
        first, entries = self._ring.read(self._next_number, _BATCH_PACKETS)
        self._next_number = first + len(entries)
        return [
            (number, record)
            for number, (_, start_ns, end_ns, channel, record) in enumerate(entries.tolist(), first)
            if any(
                number >= window.first_number
                and window.start_ns < end_ns
                and start_ns < window.end_ns
                for window in self._windows[channel]
            )
        ]


def _window(ring: Ring, transfer: Transfer, is_first: bool) -> _Window:
    if transfer.sequence is not None and not is_first:
        number = ring.number_of(transfer.sequence)
        if number is not None:
            return _Window(number)
    if transfer.start_ns is not None:
        end_ns = FOREVER_NS if transfer.end_ns is None else transfer.end_ns
        return _Window(ring.number_after(transfer.start_ns), transfer.start_ns, end_ns)
    # A number that the ring does not know gets all that it has: a repeat is better than a hole.
    from_oldest = is_first or transfer.sequence is not None
    return _Window(0 if from_oldest else ring.state.numbers.stop)
