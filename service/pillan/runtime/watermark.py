"""How far the live worker may read: the data time that the network has reached."""

from collections import deque
from collections.abc import Callable, Mapping
from math import inf
from typing import NamedTuple

from pillan.model.channel import station_of
from pillan.store.feed_status import LastPacket
from pillan.store.span_sets import ALWAYS

NOWHERE_NS = ALWAYS.start_ns

_LONGEST_PACKET_S = 60.0
# Ingest has settled the dates of packets that it holds back by then.
_HELD_S = 45.0


class Edge(NamedTuple):
    """Where one channel's data ends, as seen from the worker's position."""

    end_ns: int = NOWHERE_NS
    packet_s: float = 0.0


class ReadLimit(NamedTuple):
    until_ns: int
    is_quiet: bool
    """No channel has moved for so long that nothing more is awaited."""


def ceiling_ns(arrivals: Mapping[str, LastPacket], wall_ns: int) -> int:
    """Return the latest time that samples can truly have.

    That is the wall clock's, unless ingest has admitted later ones from two stations, or the only
    one: as in a fast replay, or after the system clock was set back.
    """
    in_order = sorted(arrivals.items(), key=lambda item: item[1].last_sample_ns)
    ends_ns = sorted({station_of(key): each.last_sample_ns for key, each in in_order}.values())
    return max([wall_ns, *ends_ns[-2:][:1]])


class Watermark:
    """Waits for each channel, but not for a dead one, and follows no single station's clock.

    The network's front is the time that `quorum` stations have reached. A channel that is still
    short of where the front stood `wait_s` and one packet ago is late, and no longer waited for.
    The wait for the quorum is longer if `is_holding(seconds)`: ingest has held back its packets.
    """

    def __init__(
        self, quorum: int, wait_s: float, is_holding: Callable[[float], bool] = lambda _: False
    ) -> None:
        self._quorum, self._wait_s, self._is_holding = quorum, wait_s, is_holding
        self._fronts: deque[tuple[float, int]] = deque()
        self._ends_ns: dict[str, int] = {}
        self._moved_s: float | None = None
        self._agreed: tuple[int, float] | None = None

    def read(self, edges: Mapping[str, Edge], now_s: float) -> ReadLimit:
        """Take each channel's edge, which is under the ceiling, and a monotonic clock."""
        patience_s = max(map(self._patience_s, edges.values()), default=self._wait_s)
        moved = any(e.end_ns > self._ends_ns.get(key, NOWHERE_NS) for key, e in edges.items())
        self._ends_ns = {key: each.end_ns for key, each in edges.items()}
        if moved or self._moved_s is None:
            if self._moved_s is not None and now_s - self._moved_s >= patience_s:
                self._fronts.clear()  # after a break in the feed, every channel is waited for anew
                self._agreed = None
            self._moved_s = now_s
        lone_ns = max((each.end_ns for each in edges.values()), default=NOWHERE_NS)
        front_ns, stalled_s = self._quorum_front(edges, now_s)
        if 0 <= stalled_s - patience_s < _HELD_S and self._is_holding(patience_s):
            patience_s += _HELD_S
        is_quiet = now_s - self._moved_s >= patience_s
        if stalled_s >= patience_s or is_quiet:
            front_ns = max(front_ns, lone_ns)
        self._remember(now_s, front_ns)
        awaited_ns = [e.end_ns for e in edges.values() if not (is_quiet or self._is_late(e, now_s))]
        return ReadLimit(min([front_ns, *awaited_ns]), is_quiet)

    def _quorum_front(self, edges: Mapping[str, Edge], now_s: float) -> tuple[int, float]:
        """Return the time that the quorum has reached, and for how long it has stood still."""
        by_station = {station_of(k): e.end_ns for k, e in sorted(edges.items(), key=_by_end)}
        if len(by_station) < self._quorum:
            return NOWHERE_NS, inf
        front_ns = sorted(by_station.values())[-self._quorum]
        if self._agreed is None or front_ns > self._agreed[0]:
            self._agreed = (front_ns, now_s)
        return front_ns, now_s - self._agreed[1]

    def _patience_s(self, edge: Edge) -> float:
        return self._wait_s + min(edge.packet_s, _LONGEST_PACKET_S)

    def _remember(self, now_s: float, front_ns: int) -> None:
        if not self._fronts or front_ns > self._fronts[-1][1]:
            self._fronts.append((now_s, front_ns))
        oldest_s = now_s - self._wait_s - _LONGEST_PACKET_S
        while len(self._fronts) > 1 and self._fronts[1][0] <= oldest_s:
            self._fronts.popleft()

    def _is_late(self, edge: Edge, now_s: float) -> bool:
        then_s = now_s - self._patience_s(edge)
        passed_s = next((at_s for at_s, front_ns in self._fronts if front_ns > edge.end_ns), None)
        return passed_s is not None and passed_s <= then_s


def _by_end(item: tuple[str, Edge]) -> int:
    return item[1].end_ns
