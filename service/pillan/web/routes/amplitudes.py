"""Amplitudes, tremor episodes and mutes."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query

from pillan.queries.paging import list_page
from pillan.views.stations.amplitudes import (
    AmplitudeRow,
    NetworkAmplitudeRow,
    TremorRow,
    amplitude_page,
    network_amplitude_page,
    tremor_rows,
)
from pillan.views.stations.health import MuteRow, mute_rows
from pillan.web.analysis_cache import CachedAnalysis
from pillan.web.parameters import (
    PageReply,
    Selected,
    TheDatabase,
    Windowed,
    refuse_unknown_parameters,
    reply,
)

router = APIRouter(tags=["listings"], dependencies=[Depends(refuse_unknown_parameters)])


@router.get("/amplitudes")
def amplitudes(
    database: TheDatabase,
    selection: Selected,
    window: Windowed,
    channel: Annotated[str | None, Query(description="A channel's id, NET.STA or STA.")] = None,
) -> PageReply[AmplitudeRow]:
    """RSAM, band amplitudes and reduced displacement by minute and channel."""
    with database.read() as connection:
        return reply(amplitude_page(connection, selection, channel, window))


@router.get("/amplitudes/network")
def network_amplitudes(
    database: TheDatabase, selection: Selected, window: Windowed
) -> PageReply[NetworkAmplitudeRow]:
    """By the hour, the network's sustained amplitude over its usual one."""
    with database.read() as connection:
        return reply(network_amplitude_page(connection, selection, window))


@router.get("/tremor")
def tremor(cached: CachedAnalysis, selection: Selected, window: Windowed) -> PageReply[TremorRow]:
    """Tremor episodes that overlap the span."""
    return reply(list_page(cached(lambda db: tremor_rows(db, selection)), window))


@router.get("/mutes")
def mutes(database: TheDatabase, selection: Selected, window: Windowed) -> PageReply[MuteRow]:
    """Who muted and unmuted what, when and why."""
    with database.read() as connection:
        return reply(list_page(mute_rows(connection, selection), window))
