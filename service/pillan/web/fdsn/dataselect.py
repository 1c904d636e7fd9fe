"""fdsnws-dataselect."""

from itertools import chain
from typing import Annotated, Literal

from fastapi import Request, Response
from pydantic import BeforeValidator, Field

from pillan.fdsn.holdings import Holdings
from pillan.fdsn.streams import Streams
from pillan.fdsn.waveforms import MAX_BYTES, MAX_PIECES, Continuity, miniseed, plan_windows
from pillan.model.time import to_ns
from pillan.settings.project import Project
from pillan.web.fdsn.cache import TheCache
from pillan.web.fdsn.parameters import MAX_BULK_LINES, Lowered, StreamQuery, parse_bulk, parse_query
from pillan.web.fdsn.replies import MINISEED, no_data, streamed
from pillan.web.fdsn.service import BulkBody, FdsnService
from pillan.web.parameters import TheProject


class DataQuery(StreamQuery):
    quality: Annotated[Literal["B", "D", "M", "Q", "R", "*"], BeforeValidator(str.upper)] = "B"
    """The archive has one copy of each sample, given as `D`. `Q` and `R` match nothing."""
    minimumlength: float = Field(0.0, ge=0, le=1e9)
    """Only unbroken stretches of at least this many seconds."""
    longestonly: bool = False
    """Only each channel's longest unbroken stretch."""
    format: Annotated[Literal["miniseed"], Lowered] = "miniseed"
    """miniSEED 2, in records of 512 bytes."""


SERVICE = FdsnService(
    "dataselect",
    "Archived waveforms as miniSEED, cut to the sample.",
    f"An answer may hold about {MAX_BYTES // 2**20:,} MiB and {MAX_PIECES:,} windows, with each "
    f"channel and day counted apart. A bulk request may have {MAX_BULK_LINES:,} lines.",
    DataQuery,
    (MINISEED,),
)
router = SERVICE.router()


@router.get(**SERVICE.query_route())
def query(request: Request, project: TheProject, cache: TheCache) -> Response:
    """Waveforms, as miniSEED."""
    asked = parse_query(DataQuery, request.query_params.multi_items())
    return _answer(project, cache.holdings, asked, asked.streams)


@router.post(**SERVICE.query_route(bulk=True))
def bulk(request: Request, project: TheProject, cache: TheCache, body: BulkBody) -> Response:
    """The same for many channels and times."""
    asked, streams = parse_bulk(DataQuery, request.query_params.multi_items(), body)
    return _answer(project, cache.holdings, asked, streams)


def _answer(
    project: Project, holdings: Holdings, asked: DataQuery, streams: list[Streams]
) -> Response:
    is_held = asked.quality not in ("Q", "R")
    windows = plan_windows(project.volcanoes, holdings, streams) if is_held else {}
    wanted = Continuity(to_ns(asked.minimumlength), asked.longestonly)
    records = miniseed(holdings, windows, wanted)
    if (first := next(records, None)) is None:
        return no_data(int(asked.nodata))
    return streamed(chain([first], records), MINISEED, "pillan.mseed")
