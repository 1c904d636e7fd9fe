"""Networks as a StationXML 1.2 document."""

import time
import zlib
from collections.abc import Iterable, Iterator
from typing import Literal

from pillan.formats.markup import DECLARATION, leaf, node, opening, stamp
from pillan.formats.stationxml.epochs import Epoch
from pillan.model.version import __version__

Level = Literal["network", "station", "channel", "response"]

_NAMESPACE = "http://www.fdsn.org/xml/station/1"


def station_xml(networks: Iterable[Epoch], level: Level, request_url: str | None) -> Iterator[str]:
    """Yield the document in pieces, none longer than one channel."""
    yield (
        DECLARATION
        + opening("FDSNStationXML", xmlns=_NAMESPACE, schemaVersion="1.2")
        + leaf("Source", "pillan")
        + leaf("Module", f"pillan {__version__}")
        + leaf("ModuleURI", request_url)
        + leaf("Created", stamp(time.time_ns()))
    )
    for network in networks:
        yield _opened("Network", network, "Stations")
        for station in network.children if level != "network" else ():
            yield _opened("Station", station, "Channels")
            for channel in station.children if level != "station" else ():
                yield f"{_opened('Channel', channel)}{_response(channel, level)}</Channel>"
            yield "</Station>"
        yield "</Network>"
    yield "\n</FDSNStationXML>\n"


def _opened(name: str, epoch: Epoch, counted: str | None = None) -> str:
    parts = ["\n", opening(name, **epoch.attributes), epoch.head]
    if epoch.available:
        start, end = map(stamp, epoch.available)
        parts.append(node("DataAvailability", node("Extent", start=start, end=end)))
    parts.append(epoch.body)
    if counted:
        parts.append(leaf(f"TotalNumber{counted}", epoch.total))
        parts.append(leaf(f"SelectedNumber{counted}", len({each.code for each in epoch.children})))
    return "".join(parts) + epoch.tail


def _response(channel: Epoch, level: Level) -> str:
    if channel.response is None:
        return ""
    overall, packed = channel.response
    stages = zlib.decompress(packed).decode() if level == "response" else ""
    return node("Response", overall, stages)
