"""Rates, cycles, weather, swarms and episodes."""

from typing import Annotated

from fastapi import Depends, Query

from pillan.model.cycle import Cycle, Witness
from pillan.queries.listing import paged, whole
from pillan.views.rates.correlations import CorrelationRow, correlation_rows
from pillan.views.rates.cycles import CycleRow, cycle_rows
from pillan.views.rates.episodes import ContrastRow, PeriodRow, contrast_rows, period_rows
from pillan.views.rates.history import Counted, each_named
from pillan.views.rates.imported import CountRow, UnrestRow, count_rows, unrest_rows
from pillan.views.rates.queries import RateRow, parse_bin, rate_listing
from pillan.views.rates.swarms import SwarmFilter, SwarmRow, swarm_rows
from pillan.weather.queries import WeatherRow, weather_page
from pillan.web.listings import Lister, PageReply
from pillan.web.parameters import Classes, strict_router

router = strict_router("rates")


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
    lister: Lister,
    counted: Chosen,
    classes: EachClass = None,
    width: Annotated[str, Query(alias="bin", description="`1h`, `3h` or `1d`, in UTC.")] = "1d",
) -> PageReply[RateRow]:
    """Counts in bins, each with its exposure and its expected range."""
    return lister(rate_listing(each_named(classes, counted), parse_bin(width)))


@router.get("/cycles")
def cycles(
    lister: Lister,
    counted: Chosen,
    classes: EachClass = None,
    over: Cycle = Cycle.DAY,
    bin_days: Annotated[int, Query(ge=1, le=183, description="Days in a row of the year.")] = 1,
    source: Source = None,
) -> PageReply[CycleRow]:
    """The rate by hour of the local day beside the noise level, or by day of the year."""
    series = each_named(classes, counted)
    return lister.cached(whole(cycle_rows, series, over, bin_days, source))


@router.get("/weather")
def weather(lister: Lister, station: str | None = None) -> PageReply[WeatherRow]:
    """The stored weather in time order."""
    return lister(paged(weather_page, station))


@router.get("/correlate")
def correlate(lister: Lister, counted: Chosen, classes: Classes) -> PageReply[CorrelationRow]:
    """Whether the daily rate follows the weather, beyond the season that they share."""
    return lister.cached(whole(correlation_rows, counted._replace(classes=classes)))


@router.get("/swarms")
def swarms(lister: Lister, wanted: Swarms) -> PageReply[SwarmRow]:
    """Each class's swarms and mainshock sequences that overlap the span."""
    return lister.cached(whole(swarm_rows, wanted))


@router.get("/episodes")
def episodes(lister: Lister, wanted: Swarms, source: Source = None) -> PageReply[ContrastRow]:
    """The rates of swarms, events and moment inside against outside episodes of inflation."""
    return lister.cached(whole(contrast_rows, wanted, source))


@router.get("/episodes/periods")
def periods(lister: Lister) -> PageReply[PeriodRow]:
    """The episodes of inflation that overlap the span."""
    return lister(whole(period_rows))


@router.get("/counts")
def counts(lister: Lister, classes: Classes) -> PageReply[CountRow]:
    """The imported daily counts, and whether the rates use each."""
    return lister.cached(whole(count_rows, classes))


@router.get("/unrest")
def unrest(lister: Lister) -> PageReply[UnrestRow]:
    """The imported periods of unrest that overlap the span."""
    return lister(whole(unrest_rows))
