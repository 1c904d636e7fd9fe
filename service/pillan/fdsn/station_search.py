"""Which networks, stations and channels an FDSN request selects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pillan.fdsn.holdings import Holdings
from pillan.fdsn.region import SearchRegion
from pillan.fdsn.streams import Streams
from pillan.formats.stationxml.epochs import Epoch
from pillan.formats.stationxml.writing import Level
from pillan.model.spans import Span, clip, hull


@dataclass(frozen=True)
class StationSearch:
    streams: Sequence[Streams]
    level: Level
    region: SearchRegion
    starts_ns: tuple[int | None, int | None] = (None, None)
    """An epoch at the level asked for starts after the first and before the second."""
    ends_ns: tuple[int | None, int | None] = (None, None)
    updated_after_ns: int | None = None
    with_restricted: bool = True
    with_availability: bool = False
    only_with_data: bool = False

    def select(self, networks: list[Epoch], holdings: Holdings) -> list[Epoch]:
        found = []
        for network in networks:
            lines = [each for each in self.streams if each.takes(network.code)]
            stations = (self._station(network.code, e, lines, holdings) for e in network.children)
            if self._passes(network, "network") and (kept := list(filter(None, stations))):
                found.append(_holding(network, kept))
        return found

    def _station(
        self, network: str, station: Epoch, lines: list[Streams], holdings: Holdings
    ) -> Epoch | None:
        name = f"{network}.{station.code}"
        lines = [each for each in lines if each.takes(name)]
        is_inside = self.region.holds(*station.position or (None, None))
        if not (lines and is_inside and self._passes(station, "station")):
            return None
        channels = (self._channel(f"{name}.{e.code}", e, lines, holdings) for e in station.children)
        if kept := list(filter(None, channels)):
            return _holding(station, kept)
        # A station answers for itself unless the request is about its channels.
        is_enough = self.level in ("network", "station") and not self.only_with_data
        fitting = (e for e in lines if e.codes[2].is_any and e.codes[3].is_any)
        if is_enough and self._is_new(station) and any(e.meets(station.span) for e in fitting):
            return _holding(station, [])
        return None

    def _channel(
        self, name: str, channel: Epoch, lines: list[Streams], holdings: Holdings
    ) -> Epoch | None:
        asked = [each.span for each in lines if each.takes(name) and each.meets(channel.span)]
        if not (asked and self._is_new(channel) and self._passes(channel, "channel")):
            return None
        windows = clip((Span(start, end + 1) for start, end in asked), channel.span)
        if self.only_with_data and not any(holdings.extent(name, each) for each in windows):
            return None
        if self.with_availability:
            return replace(channel, available=holdings.extent(name, channel.span))
        return channel

    def _is_new(self, epoch: Epoch) -> bool:
        """What comes from the settings or the archive has no time, and may always be new."""
        after_ns = self.updated_after_ns
        return after_ns is None or epoch.updated_ns is None or epoch.updated_ns > after_ns

    def _passes(self, epoch: Epoch, level: Level) -> bool:
        if epoch.is_closed and not self.with_restricted:
            return False
        return level != self.level.replace("response", "channel") or all(
            (after_ns is None or time_ns > after_ns) and (before_ns is None or time_ns < before_ns)
            for time_ns, (after_ns, before_ns) in zip(
                epoch.span, (self.starts_ns, self.ends_ns), strict=True
            )
        )


def _holding(epoch: Epoch, children: list[Epoch]) -> Epoch:
    extents = [each.available for each in children if each.available]
    total = len({each.code for each in epoch.children})
    return replace(
        epoch, children=children, total=total, available=hull(extents) if extents else None
    )
