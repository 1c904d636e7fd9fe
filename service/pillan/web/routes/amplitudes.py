"""Amplitudes, tremor episodes and mutes."""

from typing import Annotated

from fastapi import Query

from pillan.queries.listing import paged, whole
from pillan.views.stations.amplitudes import (
    AmplitudeRow,
    NetworkAmplitudeRow,
    TremorRow,
    amplitude_page,
    network_amplitude_page,
    tremor_rows,
)
from pillan.views.stations.health import MuteRow, mute_rows
from pillan.web.listings import Lister, PageReply
from pillan.web.parameters import strict_router

router = strict_router("listings")


@router.get("/amplitudes")
def amplitudes(
    lister: Lister,
    channel: Annotated[str | None, Query(description="A channel's id, NET.STA or STA.")] = None,
) -> PageReply[AmplitudeRow]:
    """RSAM, band amplitudes and reduced displacement by minute and channel."""
    return lister(paged(amplitude_page, channel))


@router.get("/amplitudes/network")
def network_amplitudes(lister: Lister) -> PageReply[NetworkAmplitudeRow]:
    """By the hour, the network's sustained amplitude over its usual one."""
    return lister(paged(network_amplitude_page))


@router.get("/tremor")
def tremor(lister: Lister) -> PageReply[TremorRow]:
    """Tremor episodes that overlap the span."""
    return lister.cached(whole(tremor_rows))


@router.get("/mutes")
def mutes(lister: Lister) -> PageReply[MuteRow]:
    """Who muted and unmuted what, when and why."""
    return lister(whole(mute_rows))
