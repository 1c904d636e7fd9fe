"""Rates, cycles, weather, swarms and episodes."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query

from pillan.model.cycle import Cycle, Witness
from pillan.queries.paging import list_page
from pillan.views.rates.correlations import CorrelationRow, correlation_rows
from pillan.views.rates.cycles import CycleRow, cycle_rows
from pillan.views.rates.episodes import ContrastRow, PeriodRow, contrast_rows, period_rows
from pillan.views.rates.history import Counted, each_named
from pillan.views.rates.imported import CountRow, UnrestRow, count_rows, unrest_rows
from pillan.views.rates.queries import RateRow, Rates, parse_bin
from pillan.views.rates.swarms import SwarmFilter, SwarmRow, swarm_rows
from pillan.weather.queries import WeatherRow, weather_page
from pillan.web.analysis_cache import CachedAnalysis
from pillan.web.parameters import (
    Classes,
    PageReply,
    Selected,
    TheDatabase,
    Windowed,
    refuse_unknown_parameters,
    reply,
)

router = APIRouter(tags=["rates"], dependencies=[Depends(refuse_unknown_parameters)])


def _counted(
    family: Annotated[int | None, Query(description="One family's events.")] = None,
    repeaters: Annotated[bool, Query(description="The members of any family.")] = False,
    without_matches: Annotated[
        bool, Query(description="Leave out events that only a template found.")
    ] = False,
    min_depth_km: Annotated[float | None, Query(description="Located this deep or deeper.")] = None,
    max_depth_km: Annotated[float | None, Query(description="Located above this depth.")] = None,
    deep_lp: Annotated[bool, Query(description="LP events from `location.deep_km` down.")] = False,
) -> Counted:
    return Counted(None, family, repeaters, without_matches, min_depth_km, max_depth_km, deep_lp)


def _swarm_filter(
    classes: Classes,
    min_events: Annotated[int, Query(ge=3, le=10**6, description="Least size of a swarm.")] = 10,
    min_magnitude: Annotated[
        float | None, Query(description="By default each class's completeness.")
    ] = None,
    plain: Annotated[
        bool, Query(description="Mogi's criterion alone, with no background.")
    ] = False,
) -> SwarmFilter:
    return SwarmFilter(classes, min_events, min_magnitude, plain)


Chosen = Annotated[Counted, Depends(_counted)]
Swarms = Annotated[SwarmFilter, Depends(_swarm_filter)]
EachClass = Annotated[
    str | None, Query(alias="class", description="`all` by default. A comma list gives each.")
]
Source = Annotated[Witness | None, Query(description="By default the one that covers more.")]


@router.get("/rates")
def rates(
    database: TheDatabase,
    selection: Selected,
    window: Windowed,
    counted: Chosen,
    classes: EachClass = None,
    width: Annotated[str, Query(alias="bin", description="`1h`, `3h` or `1d`, in UTC.")] = "1d",
) -> PageReply[RateRow]:
    """Counts in bins, each with its exposure and its expected range."""
    with database.read() as connection:
        table = Rates(connection, selection, each_named(classes, counted), parse_bin(width))
    return reply(table.page(window))


@router.get("/cycles")
def cycles(
    cached: CachedAnalysis,
    selection: Selected,
    window: Windowed,
    counted: Chosen,
    classes: EachClass = None,
    over: Cycle = Cycle.DAY,
    bin_days: Annotated[int, Query(ge=1, le=183, description="Days in a row of the year.")] = 1,
    source: Source = None,
) -> PageReply[CycleRow]:
    """The rate by hour of the local day beside the noise level, or by day of the year."""
    series = each_named(classes, counted)
    rows = cached(lambda db: cycle_rows(db, selection, series, over, bin_days, source))
    return reply(list_page(rows, window))


@router.get("/weather")
def weather(
    database: TheDatabase, selection: Selected, window: Windowed, station: str | None = None
) -> PageReply[WeatherRow]:
    """The stored weather in time order."""
    with database.read() as connection:
        return reply(weather_page(connection, selection, station, window))


@router.get("/correlate")
def correlate(
    cached: CachedAnalysis, selection: Selected, window: Windowed, counted: Chosen, classes: Classes
) -> PageReply[CorrelationRow]:
    """Whether the daily rate follows the weather, beyond the season that they share."""
    rows = cached(lambda db: correlation_rows(db, selection, counted._replace(classes=classes)))
    return reply(list_page(rows, window))


@router.get("/swarms")
def swarms(
    cached: CachedAnalysis, selection: Selected, window: Windowed, wanted: Swarms
) -> PageReply[SwarmRow]:
    """Each class's swarms and mainshock sequences that overlap the span."""
    return reply(list_page(cached(lambda db: swarm_rows(db, selection, wanted)), window))


@router.get("/episodes")
def episodes(
    cached: CachedAnalysis,
    selection: Selected,
    window: Windowed,
    wanted: Swarms,
    source: Source = None,
) -> PageReply[ContrastRow]:
    """The rates of swarms, events and moment inside against outside episodes of inflation."""
    rows = cached(lambda db: contrast_rows(db, selection, wanted, source))
    return reply(list_page(rows, window))


@router.get("/episodes/periods")
def periods(database: TheDatabase, selection: Selected, window: Windowed) -> PageReply[PeriodRow]:
    """The episodes of inflation that overlap the span."""
    with database.read() as connection:
        return reply(list_page(period_rows(connection, selection), window))


@router.get("/counts")
def counts(
    cached: CachedAnalysis, selection: Selected, window: Windowed, classes: Classes
) -> PageReply[CountRow]:
    """The imported daily counts, and whether the rates use each."""
    return reply(list_page(cached(lambda db: count_rows(db, selection, classes)), window))


@router.get("/unrest")
def unrest(database: TheDatabase, selection: Selected, window: Windowed) -> PageReply[UnrestRow]:
    """The imported periods of unrest that overlap the span."""
    with database.read() as connection:
        return reply(list_page(unrest_rows(connection, selection), window))
