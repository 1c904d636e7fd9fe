"""The FDSN web services' text tables: a header that starts with #, and | between columns."""

from collections.abc import Iterable, Iterator

from pillan.formats.markup import stamp
from pillan.formats.stationxml.epochs import OPEN_END_NS, OPEN_START_NS, Epoch
from pillan.formats.stationxml.writing import Level
from pillan.model.solution import NO_LOCATION, EventSolution

_EVENT_HEADER = (
    "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType"
    "|Magnitude|MagAuthor|EventLocationName|EventType\n"
)
_STATION_HEADERS = {
    "network": "#Network|Description|StartTime|EndTime|TotalStations\n",
    "station": "#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime\n",
    "channel": "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip"
    "|SensorDescription|Scale|ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime\n",
}
# Readers need a start, which StationXML may leave out.
_NO_START = "1900-01-01T00:00:00"


def event_text(solutions: Iterable[EventSolution]) -> Iterator[str]:
    yield _EVENT_HEADER
    for event in solutions:
        origin = event.origins[0]
        size = event.magnitudes[0] if event.has_preferred_magnitude else None
        is_located = origin.method != NO_LOCATION
        yield _row(
            *(event.id, _time(origin.time_ns), origin.latitude, origin.longitude, origin.depth_km),
            origin.method if is_located else None,
            *(event.volcano, event.contributor, event.contributor_id),
            *((size.kind, size.value, size.method) if size else (None,) * 3),
            event.region + ("" if is_located else " (not located)"),
            event.type,
        )


def station_text(networks: Iterable[Epoch], level: Level) -> Iterator[str]:
    yield _STATION_HEADERS[level]
    for network in networks:
        if level == "network":
            yield _row(network.code, *network.cells, *_times(network), network.total)
        for station in network.children if level != "network" else ():
            codes = network.code, station.code
            if level == "station":
                yield _row(*codes, *station.cells, *_times(station))
            for channel in station.children if level == "channel" else ():
                yield _row(*codes, *channel.code.split("."), *channel.cells, *_times(channel))


def _time(time_ns: int) -> str:
    return stamp(time_ns).removesuffix("Z").removesuffix(".000000")


def _times(epoch: Epoch) -> tuple[str, str]:
    start_ns, end_ns = epoch.span
    start = _NO_START if start_ns == OPEN_START_NS else _time(start_ns)
    return start, "" if end_ns == OPEN_END_NS else _time(end_ns)


def _row(*cells: object) -> str:
    """The format has no quoting, so a bar or a line break in a cell becomes a space."""
    texts = ("" if each is None else str(each).replace("|", " ") for each in cells)
    return "|".join(" ".join(each.split()) for each in texts) + "\n"
