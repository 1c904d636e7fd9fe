"""Velocity change from ambient noise."""

from typing import Annotated

from fastapi import Query

from pillan.dvv.queries import (
    ClockRow,
    DvvRow,
    DvvWeatherRow,
    PairRow,
    clock_rows,
    dvv_page,
    pair_rows,
    weather_rows,
)
from pillan.queries.listing import paged, whole
from pillan.web.listings import Lister, PageReply
from pillan.web.parameters import strict_router

router = strict_router("dvv", "/dvv")

PairName = Annotated[str | None, Query(description="As `YA.UV05-YA.UV06`, or `network`.")]


@router.get("")
def dvv(lister: Lister, pair: PairName = None) -> PageReply[DvvRow]:
    """Each day's velocity change, for each pair and for the network."""
    return lister(paged(dvv_page, pair))


@router.get("/pairs")
def pairs(lister: Lister) -> PageReply[PairRow]:
    """Each pair's days and reference period, and why any value is missing."""
    return lister(whole(pair_rows))


@router.get("/clocks")
def clocks(lister: Lister) -> PageReply[ClockRow]:
    """How far each station's time stamps run ahead, against the reference period."""
    return lister.cached(whole(clock_rows))


@router.get("/weather")
def weather(lister: Lister, pair: PairName = None) -> PageReply[DvvWeatherRow]:
    """Whether dv/v follows the weather, beyond the season that they share."""
    return lister.cached(whole(weather_rows, pair))
