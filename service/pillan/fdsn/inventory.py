"""The observatory's stations: from its StationXML files, its settings and its archive."""

import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

import structlog

from pillan.fdsn.holdings import Holdings
from pillan.formats.file_stamp import file_stamp
from pillan.formats.markup import leaf, node
from pillan.formats.stationxml.bare import bare_channel, bare_network, bare_station
from pillan.formats.stationxml.epochs import Epoch
from pillan.formats.stationxml.reading import read_networks
from pillan.model.channel import Station, station_of
from pillan.model.errors import InputError
from pillan.settings.project import Volcano

UNKNOWN_NETWORK = "XX"
"""For a station that the settings give no network, until its data names one."""

_SIMULATED = node("Comment", leaf("Value", "Simulated: this station's data are not real."))
_NO_DATA_START_NS = 0

_log = structlog.get_logger(__name__)


class Inventory:
    """A file is read again when it has changed. A broken one is logged and passed over."""

    def __init__(self, volcanoes: Sequence[Volcano], holdings: Holdings) -> None:
        self._volcanoes, self._holdings = volcanoes, holdings
        self._files: dict[Path, tuple[object, list[Epoch]]] = {}
        self._lock = threading.Lock()

    def networks(self) -> list[Epoch]:
        """Return the channels that the volcanoes take, each once, in order. The caller owns it."""
        tree, archived = _Tree(), defaultdict(list)
        for channel in self._holdings.channels():
            archived[station_of(channel)].append(channel)
        for volcano in self._volcanoes:
            for network in self._read(volcano):
                for epoch in network.children:
                    self._add_described(tree, volcano, network, epoch)
        for volcano in self._volcanoes:
            for name, station in _named_stations(volcano, [*archived, *tree.stations]):
                channels = [each for each in archived.get(name, ()) if volcano.takes(each)]
                self._add_bare(tree, volcano, name, station, channels)
        return tree.in_order()

    def _add_described(
        self, tree: "_Tree", volcano: Volcano, network: Epoch, station: Epoch
    ) -> None:
        name = f"{network.code}.{station.code}"
        if not volcano.stations or any(fnmatchcase(name, each.id) for each in volcano.stations):
            own = tree.add_station(network, _marked(station, volcano))
            known = {(each.code, each.span) for each in own.children}
            own.children.extend(
                each
                for each in station.children
                if volcano.takes(f"{name}.{each.code}") and (each.code, each.span) not in known
            )

    def _add_bare(
        self, tree: "_Tree", volcano: Volcano, name: str, station: Station, channels: list[str]
    ) -> None:
        starts_ns = {each: self._holdings.first_day_ns(each) for each in channels}
        if name not in tree.stations:
            start_ns = min(starts_ns.values(), default=_NO_DATA_START_NS)
            network, code = name.split(".")
            bare = _marked(bare_station(code, station, volcano.title, start_ns), volcano)
            tree.add_station(tree.network_from(network, start_ns), bare)
        epochs = tree.stations[name]
        described = {channel.code for epoch in epochs for channel in epoch.children}
        latest = max(epochs, key=lambda each: each.span)
        for channel, start_ns in starts_ns.items():
            if (code := channel.removeprefix(f"{name}.")) not in described:
                rate_hz = self._holdings.rate_hz(channel)
                latest.children.append(bare_channel(code, latest, start_ns, rate_hz))

    def _read(self, volcano: Volcano) -> list[Epoch]:
        if (path := volcano.settings.inventory) is None:
            return []
        version = file_stamp(path)
        with self._lock:
            if path not in self._files or self._files[path][0] != version:
                try:
                    self._files[path] = version, read_networks(path)
                except (InputError, OSError) as error:
                    self._files[path] = version, []
                    _log.warning(f"{error} FDSN serves no responses.", volcano=volcano.id)
            return self._files[path][1]


def _marked(station: Epoch, volcano: Volcano) -> Epoch:
    return replace(station, head=station.head + _SIMULATED * volcano.settings.simulated)


def _named_stations(volcano: Volcano, met: list[str]) -> Iterator[tuple[str, Station]]:
    """Yield NET.STA for each of the volcano's stations, given those that have been met."""
    if not volcano.stations:
        yield from ((name, Station(name)) for name in dict.fromkeys(met))
    for station in volcano.stations:
        names = [station.id]
        if station.id.startswith("*"):
            names = [each for each in dict.fromkeys(met) if fnmatchcase(each, station.id)]
        for name in names or [UNKNOWN_NETWORK + station.id[1:]]:
            yield name, station


class _Tree:
    """Joins the epochs of several files. It holds copies, whose children it may change."""

    def __init__(self) -> None:
        self.stations: dict[str, list[Epoch]] = {}
        self._networks: dict[tuple[str, int], Epoch] = {}
        self._bare: set[tuple[str, int]] = set()

    def add_station(self, network: Epoch, station: Epoch) -> Epoch:
        key = network.code, network.span.start_ns
        own = self._networks.setdefault(key, replace(network, children=[]))
        epochs = self.stations.setdefault(f"{network.code}.{station.code}", [])
        if same := [each for each in epochs if each.span == station.span]:
            return same[0]
        epochs.append(replace(station, children=[]))
        own.children.append(epochs[-1])
        return epochs[-1]

    def network_from(self, code: str, start_ns: int) -> Epoch:
        """Return the latest described epoch of a network, or else a bare one."""
        keys = [key for key in self._networks if key[0] == code]
        if keys:
            return self._networks[max(keys)]
        self._bare.add((code, start_ns))
        return bare_network(code, start_ns)

    def in_order(self) -> list[Epoch]:
        networks = []
        for key, network in sorted(self._networks.items()):
            for each in (network, *network.children):
                each.children.sort(key=lambda child: (child.code, child.span))
            if key in self._bare:
                start_ns = min(each.span.start_ns for each in network.children)
                network = replace(bare_network(network.code, start_ns), children=network.children)
            networks.append(network)
        return networks
