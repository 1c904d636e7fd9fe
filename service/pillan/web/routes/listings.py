"""Events, families, channels, volcanoes and templates."""

import time
from typing import Annotated, Literal

from fastapi import Query

from pillan.model.detection import DetectionKind, TemplateState
from pillan.queries.listing import paged, whole
from pillan.queries.selection import Selection
from pillan.views.events.queries import EventDetail, EventFilter, EventRow, event_detail, event_page
from pillan.views.families.queries import (
    FamilyDetail,
    FamilyFilter,
    FamilyRow,
    family_detail,
    family_page,
)
from pillan.views.families.templates import TemplateFilter, TemplateRow, template_page
from pillan.views.overview.volcanoes import VolcanoRow, volcano_rows
from pillan.views.stations.channels import ChannelRow, channel_rows
from pillan.web.listings import Lister, Pager, PageReply
from pillan.web.parameters import Classes, TheDatabase, TheProject, strict_router

router = strict_router("listings")


@router.get("/events")
def events(
    lister: Lister,
    classes: Classes,
    family: Annotated[int | None, Query(description="A family's id.")] = None,
    detected_by: Annotated[
        DetectionKind | None, Query(description="`lp_picker` lists the single-station events.")
    ] = None,
    min_magnitude: Annotated[float | None, Query(allow_inf_nan=False)] = None,
    repeater: Annotated[bool | None, Query(description="Whether it correlates above 0.9.")] = None,
    template: Annotated[int | None, Query(description="The id of its best template.")] = None,
    reviewed: Annotated[bool | None, Query(description="An analyst gave its class.")] = None,
) -> PageReply[EventRow]:
    """Events in time order."""
    wanted = EventFilter(classes, family, detected_by, min_magnitude, repeater, template, reviewed)
    return lister(paged(event_page, wanted))


@router.get("/events/{id}")
def event(database: TheDatabase, id: int) -> EventDetail:
    """One event with its detections. The id of a merged event leads to its successor."""
    with database.read() as connection:
        return event_detail(connection, id)


@router.get("/families")
def families(
    lister: Lister,
    classes: Classes,
    min_size: Annotated[int, Query(ge=1)] = 1,
    sort: Literal["id", "size"] = "id",
) -> PageReply[FamilyRow]:
    """Families whose life overlaps the span."""
    wanted = FamilyFilter(classes, min_size, by_size=sort == "size")
    return lister(paged(family_page, wanted))


@router.get("/families/{id}")
def family(database: TheDatabase, project: TheProject, id: int) -> FamilyDetail:
    """One family with its stack and statistics. A merged family's id leads to its successor."""
    with database.read() as connection:
        return family_detail(connection, project, id)


@router.get("/channels")
def channels(lister: Lister) -> PageReply[ChannelRow]:
    """Each channel's state, and its availability over the span or the last day of data."""
    return lister(whole(channel_rows, time.time_ns()))


@router.get("/volcanoes")
def volcanoes(database: TheDatabase, project: TheProject, pager: Pager) -> PageReply[VolcanoRow]:
    """Each volcano's data time, and its counts in the hour and day before that."""
    with database.read() as connection:
        pages = whole(volcano_rows).pages(connection, Selection(project.volcanoes))
    return pager(VolcanoRow, pages)


@router.get("/templates")
def templates(
    lister: Lister, classes: Classes, state: TemplateState | None = None
) -> PageReply[TemplateRow]:
    """Templates of families and of catalogue events, with the reason for each that does not run."""
    return lister(paged(template_page, TemplateFilter(state, classes)))
