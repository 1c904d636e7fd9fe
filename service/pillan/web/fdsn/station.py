"""fdsnws-station."""

from typing import Annotated, Literal, Self

from fastapi import Request, Response
from pydantic import model_validator

from pillan.fdsn.station_search import StationSearch
from pillan.fdsn.streams import Streams
from pillan.formats.fdsn_text import station_text
from pillan.formats.stationxml.writing import Level, station_xml
from pillan.web.fdsn.cache import FdsnCache, TheCache
from pillan.web.fdsn.parameters import (
    MAX_BULK_LINES,
    Lowered,
    RegionQuery,
    StreamQuery,
    Time,
    parse_bulk,
    parse_query,
)
from pillan.web.fdsn.replies import TEXT, XML, no_data, streamed
from pillan.web.fdsn.service import BulkBody, FdsnService


class StationQuery(RegionQuery, StreamQuery):
    startbefore: Time | None = None
    """Epochs, at the level asked for, that start before this time."""
    startafter: Time | None = None
    """That start after it."""
    endbefore: Time | None = None
    """That end before it."""
    endafter: Time | None = None
    """That end after it, or have not ended."""
    level: Annotated[Level, Lowered] = "station"
    """How much detail to give."""
    includerestricted: bool = True
    """Whether to give what the StationXML marks as closed."""
    includeavailability: bool = False
    """Add the time from the first archived sample to the last."""
    updatedafter: Time | None = None
    """Leave out what comes from a StationXML file that has not changed since."""
    matchtimeseries: bool = False
    """Only channels with archived samples in the time asked for."""
    format: Annotated[Literal["xml", "text"], Lowered] = "xml"
    """StationXML 1.2, or a table."""

    @model_validator(mode="after")
    def _text_has_no_responses(self) -> Self:
        if (self.format, self.level) == ("text", "response"):
            raise ValueError("The text format has no response level: use channel, or xml")
        return self


SERVICE = FdsnService(
    "station",
    "Networks, stations, channels and responses, as StationXML or text.",
    f"A bulk request may have {MAX_BULK_LINES:,} lines.",
    StationQuery,
    (XML, TEXT),
)
router = SERVICE.router()


@router.get(**SERVICE.query_route())
def query(request: Request, cache: TheCache) -> Response:
    """Stations, as StationXML or text."""
    asked = parse_query(StationQuery, request.query_params.multi_items())
    return _answer(request, cache, asked, asked.streams)


@router.post(**SERVICE.query_route(bulk=True))
def bulk(request: Request, cache: TheCache, body: BulkBody) -> Response:
    """The same for many channels and times."""
    asked, streams = parse_bulk(StationQuery, request.query_params.multi_items(), body)
    return _answer(request, cache, asked, streams)


def _answer(
    request: Request, cache: FdsnCache, asked: StationQuery, streams: list[Streams]
) -> Response:
    search = StationSearch(
        streams,
        asked.level,
        asked.region,
        starts_ns=(asked.startafter, asked.startbefore),
        ends_ns=(asked.endafter, asked.endbefore),
        updated_after_ns=asked.updatedafter,
        with_restricted=asked.includerestricted,
        with_availability=asked.includeavailability,
        only_with_data=asked.matchtimeseries,
    )
    if not (networks := search.select(cache.inventory.networks(), cache.holdings)):
        return no_data(int(asked.nodata))
    if asked.format == "text":
        return streamed(station_text(networks, asked.level), TEXT)
    return streamed(station_xml(networks, asked.level, _as_uri(request)), XML)


def _as_uri(request: Request) -> str:
    """Clients leave characters in a query that the schema's URIs may not hold."""
    return str(request.url.replace_query_params(**request.query_params))
