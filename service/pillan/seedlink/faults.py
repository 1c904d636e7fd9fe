"""Bad telemetry on purpose, so that operators can rehearse with it."""

import heapq
import math
import random
from dataclasses import dataclass

from pillan.model.errors import InputError
from pillan.model.time import to_ns
from pillan.seedlink.packer import Packet

_MAX_DELAY_S = 86_400


@dataclass(frozen=True, slots=True)
class Faults:
    """The first four are shares of all packets, from 0 to 1. They act before the ring buffer."""

    drop: float = 0.0
    """Lost for good."""
    delay: float = 0.0
    """Held back for `delay_s` of the source's time."""
    repeat: float = 0.0
    """Sent twice."""
    reorder: float = 0.0
    """Sent after the next packet of their channel."""
    delay_s: float = 20.0
    cut_after_s: float | None = None
    """Each connection is cut after this long by the wall clock, in mid-packet if one is due."""
    seed: int = 0
    """The same seed affects the same packets, at any speed."""

    def __post_init__(self) -> None:
        for name in ("drop", "delay", "repeat", "reorder"):
            if not 0 <= (share := getattr(self, name)) <= 1:
                raise InputError(f"The share of packets to {name} must be 0 to 1, not {share}.")
        if not 0 <= self.delay_s <= _MAX_DELAY_S:
            raise InputError(f"The delay must be 0 to {_MAX_DELAY_S:,} s, not {self.delay_s}.")
        if self.cut_after_s is not None and not 0 < self.cut_after_s < math.inf:
            raise InputError(f"The time until a cut must be above 0 s, not {self.cut_after_s}.")


NO_FAULTS = Faults()


class Telemetry:
    """The simulated link from the dataloggers to the ring buffer."""

    def __init__(self, faults: Faults) -> None:
        self._faults = faults
        self._dice: dict[str, random.Random] = {}
        self._overtaken: dict[str, list[Packet]] = {}
        self._delayed: list[Packet] = []

    def held(self) -> list[Packet]:
        """Return the packets that are still on their way."""
        return self._delayed + [packet for late in self._overtaken.values() for packet in late]

    def carry(self, packets: list[Packet], clock_ns: int) -> list[Packet]:
        """Take the packets that end by `clock_ns`, and return those that arrive by then."""
        arrived: list[Packet] = []
        for packet in packets:
            arrived += self._delayed_until(packet.end_ns)
            arrived += self._apply_faults(packet)
        return arrived + self._delayed_until(clock_ns)

    def _apply_faults(self, packet: Packet) -> list[Packet]:
        faults, channel = self._faults, packet.channel
        if channel not in self._dice:
            self._dice[channel] = random.Random(f"{faults.seed} {channel}")
        drop, delay, repeat, reorder = (
            self._dice[channel].random() < share
            for share in (faults.drop, faults.delay, faults.repeat, faults.reorder)
        )
        copies = [] if drop else [packet] * (1 + repeat)
        if delay:
            for copy in copies:
                heapq.heappush(self._delayed, copy)
            copies = []
        if reorder and channel not in self._overtaken:
            self._overtaken[channel] = copies
            return []
        return copies + self._overtaken.pop(channel, [])

    def _delayed_until(self, time_ns: int) -> list[Packet]:
        due = []
        while self._delayed and self._delayed[0].end_ns + to_ns(self._faults.delay_s) <= time_ns:
            due.append(heapq.heappop(self._delayed))
        return due
