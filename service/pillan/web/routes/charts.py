"""What the dashboard's summaries and charts are drawn from."""

import time
from typing import Annotated

from fastapi import Query, Response
from sqlalchemy import Connection

from pillan.queries.periods import Last, shown_span, since_first_family
from pillan.views.events.hypocentres import Hypocentres, hypocentres
from pillan.views.families.occurrence import (
    MAX_FAMILIES,
    Members,
    Occurrences,
    members,
    occurrences,
)
from pillan.views.overview.queries import Overview, overview
from pillan.views.overview.status import Status, volcano_status
from pillan.views.overview.timeline import Timeline, timeline
from pillan.views.rates.history import Counted
from pillan.views.rates.trend import RateTrend, present_trend
from pillan.web.chart_parameters import OfFamily, OneSpan, OneVolcano
from pillan.web.parameters import Classes, TheProject, strict_router
from pillan.web.reply_cache import CachedReply

router = strict_router("charts")

Back = Annotated[Last, Query(description="How far before the end an open start lies.")]


@router.get("/overview", response_model=Overview)
async def every_volcano(cached: CachedReply, project: TheProject) -> Response:
    """Every volcano's alerts, freshness and last day, the worst first."""
    ids = project.settings.volcanoes
    return await cached(ids, lambda connection: overview(connection, project, time.time_ns()))


@router.get("/status", response_model=Status)
async def status(cached: CachedReply, volcano: OneVolcano) -> Response:
    """Whether the rate is unusual, the sources are new, and the edifice is changing."""
    return await cached([volcano.id], lambda connection: volcano_status(connection, volcano))


@router.get("/timeline", response_model=Timeline)
async def one_timeline(
    cached: CachedReply,
    volcano: OneVolcano,
    asked: OneSpan,
    classes: Classes,
    last: Back = Last.WEEK,
    deep_lp: Annotated[bool, Query(description="LP events from `location.deep_km` down.")] = False,
    family: Annotated[int | None, Query(description="One family's events.")] = None,
) -> Response:
    """Rate, sources, weather, amplitude and dv/v in columns. The span sets the bins' width."""

    def work_out(connection: Connection) -> Timeline:
        span = shown_span(connection, volcano.id, asked, last)
        return timeline(connection, volcano, span, Counted(classes, family, deep_lp=deep_lp))

    return await cached([volcano.id], work_out)


@router.get("/rate-trend", response_model=RateTrend | None)
async def trend(
    cached: CachedReply,
    volcano: OneVolcano,
    alert: Annotated[int | None, Query(description="By default the one that stands.")] = None,
) -> Response:
    """The inverse rate and cumulative moment of an alert on a rate, or null. It is no forecast."""
    return await cached([volcano.id], lambda connection: present_trend(connection, volcano, alert))


@router.get("/hypocentres", response_model=Hypocentres)
async def located_events(
    cached: CachedReply,
    volcano: OneVolcano,
    asked: OneSpan,
    classes: Classes,
    last: Back = Last.WEEK,
) -> Response:
    """Located events with their errors, evenly thinned to 2,000."""

    def work_out(connection: Connection) -> Hypocentres:
        span = shown_span(connection, volcano.id, asked, last)
        return hypocentres(connection, volcano.id, span, classes)

    return await cached([volcano.id], work_out)


@router.get("/occurrence", response_model=Occurrences)
async def occurrence(
    cached: CachedReply,
    volcano: OneVolcano,
    asked: OneSpan,
    last: Back = Last.WEEK,
    busiest: Annotated[int, Query(ge=1, le=MAX_FAMILIES, description="Families given.")] = 100,
) -> Response:
    """The busiest families' counts in bins, and their members' frequency indices."""

    def work_out(connection: Connection) -> Occurrences:
        span = shown_span(connection, volcano.id, asked, last)
        if span.start_ns != asked.start_ns:
            span = since_first_family(connection, volcano.id, span)
        return occurrences(connection, volcano.id, span, busiest, volcano.settings.classes.lp_below)

    return await cached([volcano.id], work_out)


@router.get("/families/{id}/members", response_model=Members)
async def family_members(cached: CachedReply, family: OfFamily) -> Response:
    """Members' amplitudes, inter-event times and correlations, evenly thinned to 2,000."""
    return await cached([family["volcano"]], lambda connection: members(connection, family["id"]))
