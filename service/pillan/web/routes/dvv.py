"""Velocity change from ambient noise."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query

from pillan.dvv.queries import (
    ClockRow,
    DvvRow,
    DvvWeatherRow,
    PairRow,
    clock_rows,
    dvv_page,
    pair_rows,
    stored_pair,
    weather_rows,
)
from pillan.queries.paging import list_page
from pillan.web.analysis_cache import CachedAnalysis
from pillan.web.parameters import (
    PageReply,
    Selected,
    TheDatabase,
    Windowed,
    refuse_unknown_parameters,
    reply,
)

router = APIRouter(prefix="/dvv", tags=["dvv"], dependencies=[Depends(refuse_unknown_parameters)])

PairName = Annotated[str | None, Query(description="As `YA.UV05-YA.UV06`, or `network`.")]


@router.get("")
def dvv(
    database: TheDatabase, selection: Selected, window: Windowed, pair: PairName = None
) -> PageReply[DvvRow]:
    """Each day's velocity change, for each pair and for the network."""
    with database.read() as connection:
        name = stored_pair(connection, selection, pair)
        return reply(dvv_page(connection, selection, name, window))


@router.get("/pairs")
def pairs(database: TheDatabase, selection: Selected, window: Windowed) -> PageReply[PairRow]:
    """Each pair's days and reference period, and why any value is missing."""
    with database.read() as connection:
        return reply(list_page(list(pair_rows(connection, selection)), window))


@router.get("/clocks")
def clocks(cached: CachedAnalysis, selection: Selected, window: Windowed) -> PageReply[ClockRow]:
    """How far each station's time stamps run ahead, against the reference period."""
    return reply(list_page(cached(lambda db: list(clock_rows(db, selection))), window))


@router.get("/weather")
def weather(
    cached: CachedAnalysis, selection: Selected, window: Windowed, pair: PairName = None
) -> PageReply[DvvWeatherRow]:
    """Whether dv/v follows the weather, beyond the season that they share."""
    return reply(list_page(cached(lambda db: list(weather_rows(db, selection, pair))), window))
