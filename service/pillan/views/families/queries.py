"""The `families` listing, and one family with its stack."""

from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, select
from typing_extensions import TypedDict

from pillan.location.tables import family_locations
from pillan.model.classes import EventClass
from pillan.model.errors import NotFoundError
from pillan.model.time import TimeText
from pillan.model.waveforms import Waveforms
from pillan.queries.columns import figures
from pillan.queries.paging import Page, Window, query_page
from pillan.queries.selection import Selection, time_or_null
from pillan.settings.project import Project
from pillan.store.families import load_stack
from pillan.store.lookup import current_family_id
from pillan.store.tables import families
from pillan.views.events.locations import FAMILY_ERRORS, LocationRow, stored_location
from pillan.views.families.statistics import (
    DriftSeries,
    FamilyStatistics,
    drift_series,
    family_statistics,
)

FamilyRow = TypedDict(
    "FamilyRow",
    {
        "id": int,
        "volcano": str,
        "size": int,
        "first": TimeText | None,
        "last": TimeText | None,
        "class": EventClass,
        "label": str | None,
        "latitude": float | None,
        "longitude": float | None,
        "depth_km": float | None,
        "horizontal_error_km": float | None,
        "vertical_error_km": float | None,
        "location_by": str | None,
        "catalogue_family": str | None,
    },
)


class StackChannel(TypedDict):
    channel: str
    onset_s: float
    samples_counts: list[float | None]


class Stack(TypedDict):
    members: int
    rate_hz: float
    channels: list[StackChannel]


class FamilyDetail(FamilyRow):
    merged: list[int]
    stack: Stack | None
    statistics: FamilyStatistics | None
    drift: DriftSeries
    location: LocationRow | None


class FamilyStatisticsRow(FamilyRow, FamilyStatistics):
    pass


class FamilyFilter(NamedTuple):
    classes: frozenset[EventClass] | None = None
    min_size: int = 1
    by_size: bool = False
    """Sort by size, and not by id."""


LISTED_FAMILIES = select(
    *(column for column in families.c if column.name not in ("stack", "reference")), *FAMILY_ERRORS
)


def family_page(
    connection: Connection, selection: Selection, wanted: FamilyFilter, window: Window
) -> Page[FamilyRow]:
    """Return the families whose life overlaps the selection."""
    columns = families.c
    query = LISTED_FAMILIES.where(
        columns.volcano.in_(selection.volcano_ids),
        columns.last_time >= selection.span.start_ns,
        columns.first_time < selection.span.end_ns,
        columns.size >= min(wanted.min_size, 2**31 - 1),
    )
    if wanted.classes is not None:
        query = query.where(columns.event_class.in_(sorted(wanted.classes)))
    key = (columns.size, columns.id) if wanted.by_size else (columns.id,)
    return query_page(connection, query, key, window, listed_family)


def family_row(connection: Connection, family_id: int) -> FamilyRow:
    query = LISTED_FAMILIES.where(families.c.id == current_family_id(connection, family_id))
    return listed_family(connection.execute(query).one())


def family_detail(connection: Connection, project: Project, family_id: int) -> FamilyDetail:
    family_id = current_family_id(connection, family_id)
    row = connection.execute(LISTED_FAMILIES.filter_by(id=family_id)).one()
    merged = select(families.c.id).filter_by(merged_into=family_id).order_by(families.c.id)
    stack = load_stack(connection, family_id)
    # A volcano that has left the settings has no wave speed or window to measure with.
    volcano = next((each for each in project.volcanoes if each.id == row.volcano), None)
    return {
        **listed_family(row),
        "statistics": family_statistics(connection, volcano, family_id) if volcano else None,
        "drift": drift_series(connection, family_id),
        "location": stored_location(connection, family_locations, family_id),
        "merged": list(connection.scalars(merged)),
        "stack": _stack(stack, row.stack_size) if stack else None,
    }


def family_stack(connection: Connection, family_id: int) -> tuple[Waveforms, int]:
    """Return the stack, and the number of events in it."""
    if (stack := load_stack(connection, family_id)) is None:
        raise NotFoundError(f"Family {family_id} has no stack: it needs its events' waveforms.")
    query = select(families.c.stack_size).filter_by(id=family_id)
    return stack, connection.execute(query).scalar_one()


def statistics_page(
    connection: Connection, selection: Selection, wanted: FamilyFilter, window: Window
) -> Page[FamilyStatisticsRow]:
    volcanoes = {each.id: each for each in selection.volcanoes}
    page = family_page(connection, selection, wanted, window)
    rows: list[FamilyStatisticsRow] = [
        {**row, **family_statistics(connection, volcanoes[row["volcano"]], row["id"])}
        for row in page.items
    ]
    return Page(rows, page.next)


def listed_family(row: Row[Any]) -> FamilyRow:
    return {
        "id": row.id,
        "volcano": row.volcano,
        "size": row.size,
        "first": time_or_null(row.first_time),
        "last": time_or_null(row.last_time),
        "class": EventClass(row.event_class),
        "label": row.label,
        "latitude": row.latitude,
        "longitude": row.longitude,
        "depth_km": row.depth_km,
        "horizontal_error_km": row.horizontal_error_km,
        "vertical_error_km": row.vertical_error_km,
        "location_by": row.location_by,
        "catalogue_family": row.source_name,
    }


def _stack(stack: Waveforms, members: int) -> Stack:
    channels: list[StackChannel] = [
        {
            "channel": channel,
            "onset_s": stack.onset(channel) / stack.rate_hz,
            "samples_counts": figures(row),
        }
        for channel, row in zip(stack.channels, stack.samples, strict=True)
    ]
    return {"members": members, "rate_hz": stack.rate_hz, "channels": channels}
