"""The archive's samples, reduced for drawing. FDSN dataselect gives them whole."""

import time
from typing import Annotated

from fastapi import Query, Response
from sqlalchemy import Connection

from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS
from pillan.pipeline.workspace import Workspace
from pillan.queries.selection import parse_span
from pillan.store.progress import read_progress
from pillan.store.span_sets import ALWAYS
from pillan.views.families.waveforms import FamilyWaveforms, family_waveforms
from pillan.views.stations.recordings import Band, chosen_channel
from pillan.views.stations.spectrograms import Spectrogram, spectrogram
from pillan.views.stations.waveforms import (
    MAX_HOURS,
    Helicorder,
    Wiggles,
    helicorder,
    helicorder_span,
    wiggles,
)
from pillan.web.chart_parameters import OfFamily, OneSpan, OneVolcano
from pillan.web.parameters import TheArchive, TheDatabase, TheProject, strict_router
from pillan.web.reply_cache import CachedReply

router = strict_router("waveforms")

Channel = Annotated[str | None, Query(description="As `UW.SEP..EHZ`; by default the first.")]
Filtered = Annotated[Band, Query(description="A causal filter's pass band, in hertz.")]


def _closed(connection: Connection, volcano_id: str, asked: Span) -> Span:
    """An open side lies a minute from the other. With both open, the end is the data time."""
    start_ns, end_ns = asked
    if asked == ALWAYS:
        end_ns = read_progress(connection, volcano_id).cursor_ns or time.time_ns()
    elif end_ns == ALWAYS.end_ns:
        end_ns = start_ns + MINUTE_NS
    return Span(end_ns - MINUTE_NS if start_ns == ALWAYS.start_ns else start_ns, end_ns)


@router.get("/waveforms", response_model=Wiggles)
async def waveforms(
    cached: CachedReply,
    archive: TheArchive,
    volcano: OneVolcano,
    asked: OneSpan,
    band: Filtered = Band.WIDE,
) -> Response:
    """Up to 10 minutes of up to 48 channels. By default the last minute of data."""

    def work_out(connection: Connection) -> Wiggles:
        return wiggles(archive, volcano, _closed(connection, volcano.id, asked), band)

    return await cached([volcano.id], work_out)


@router.get("/spectrogram", response_model=Spectrogram)
async def one_spectrogram(
    cached: CachedReply,
    archive: TheArchive,
    volcano: OneVolcano,
    asked: OneSpan,
    channel: Channel = None,
) -> Response:
    """Up to 24 hours of one channel, to 25 Hz. By default the last minute of data."""

    def work_out(connection: Connection) -> Spectrogram:
        span = _closed(connection, volcano.id, asked)
        return spectrogram(archive, chosen_channel(archive, volcano, span, channel), span)

    return await cached([volcano.id], work_out)


@router.get("/helicorder", response_model=Helicorder)
async def one_helicorder(
    cached: CachedReply,
    archive: TheArchive,
    volcano: OneVolcano,
    channel: Channel = None,
    end: Annotated[str | None, Query(description="ISO 8601; by default the data time.")] = None,
    hours: Annotated[int, Query(ge=1, le=MAX_HOURS, description="Before the end.")] = 6,
    band: Filtered = Band.WIDE,
) -> Response:
    """One channel in lines of 5 to 30 minutes, each of 900 columns."""

    def work_out(connection: Connection) -> Helicorder:
        end_ns = _closed(connection, volcano.id, parse_span(None, end)).end_ns
        span, line_ns = helicorder_span(end_ns, hours)
        name = chosen_channel(archive, volcano, span, channel)
        return helicorder(archive, name, span, line_ns, band)

    return await cached([volcano.id], work_out)


@router.get("/families/{id}/waveforms", response_model=FamilyWaveforms)
async def aligned_waveforms(
    cached: CachedReply,
    project: TheProject,
    database: TheDatabase,
    archive: TheArchive,
    family: OfFamily,
    channel: Channel = None,
) -> Response:
    """The stack and up to 80 members at one channel, aligned by correlation, with spectra."""
    # Cutting stores nothing and stays in counts, so it needs no provenance or responses.
    workspace = Workspace(project.volcano(family["volcano"]), database, archive, 0, None)
    return await cached(
        [workspace.id],
        lambda connection: family_waveforms(connection, workspace, family["id"], channel),
    )
