"""How far a client has come in a server's packets: all that it must know after a restart."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol


class Mark(NamedTuple):
    """The packet at which to resume. It is asked for again, to prove that its number holds."""

    number: int | None
    """None once the server no longer knows the packet by it."""
    channel: str
    start_ns: int


@dataclass
class Position:
    stations: dict[str, Mark] = field(default_factory=dict)
    """For a server that numbers each station's packets apart, as SeisComP does."""
    ring: Mark | None = None
    """For a server that numbers all packets in one series, as ringserver does."""
    is_one_ring: bool = False
    last_starts_ns: dict[str, int] = field(default_factory=dict)
    """By channel, the start of the packet that came last."""

    def forget_numbers(self, stations: Iterable[str]) -> None:
        """Have these stations resume by time."""
        for station in self.stations.keys() & set(stations):
            self.stations[station] = self.stations[station]._replace(number=None)

    def forget_ring_number(self) -> None:
        self.ring = self.ring and self.ring._replace(number=None)


class PositionStore(Protocol):
    """Neither method raises: a position that is old or lost costs only repeated packets."""

    def load(self) -> Position: ...

    def save(self, position: Position) -> None: ...
