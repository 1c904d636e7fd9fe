"""Moment tensors and scaling laws."""

from typing import Annotated, Literal

from fastapi import Query

from pillan.mechanisms.queries import (
    ScalingRow,
    SourceDetail,
    SourceFilter,
    SourceRow,
    scaling_page,
    source_detail,
    source_page,
)
from pillan.queries.listing import paged
from pillan.web.listings import Lister, PageReply
from pillan.web.parameters import TheDatabase, strict_router

router = strict_router("listings")

_Family = Annotated[int | None, Query(description="A family, with those merged into it.")]


@router.get("/sources")
def sources(
    lister: Lister,
    family: _Family = None,
    event: Annotated[int | None, Query(description="One event.")] = None,
    subject: Annotated[
        Literal["event", "stack"] | None, Query(description="Only single events, or stacks.")
    ] = None,
    trusted: Annotated[bool | None, Query(description="Only those trusted, or not.")] = None,
) -> PageReply[SourceRow]:
    """The moment tensors that `pillan invert` has stored."""
    wanted = SourceFilter(family, event, subject, trusted)
    return lister(paged(source_page, wanted))


@router.get("/sources/{id}")
def source(database: TheDatabase, id: int) -> SourceDetail:
    """One moment tensor with its time function, each channel's fit, and what made it."""
    with database.read() as connection:
        return source_detail(connection, id)


@router.get("/scaling")
def scaling(lister: Lister, family: _Family = None) -> PageReply[ScalingRow]:
    """The scaling laws that `pillan scaling` has stored."""
    return lister(paged(scaling_page, family))
