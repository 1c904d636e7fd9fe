"""Moment tensors and scaling laws."""

from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query

from pillan.mechanisms.queries import (
    ScalingRow,
    SourceDetail,
    SourceFilter,
    SourceRow,
    scaling_page,
    source_detail,
    source_page,
)
from pillan.web.parameters import (
    PageReply,
    Selected,
    TheDatabase,
    Windowed,
    refuse_unknown_parameters,
    reply,
)

router = APIRouter(tags=["listings"], dependencies=[Depends(refuse_unknown_parameters)])

_Family = Annotated[int | None, Query(description="A family, with those merged into it.")]


@router.get("/sources")
def sources(
    database: TheDatabase,
    selection: Selected,
    window: Windowed,
    family: _Family = None,
    event: Annotated[int | None, Query(description="One event.")] = None,
    subject: Annotated[
        Literal["event", "stack"] | None, Query(description="Only single events, or stacks.")
    ] = None,
    trusted: Annotated[bool | None, Query(description="Only those trusted, or not.")] = None,
) -> PageReply[SourceRow]:
    """The moment tensors that `pillan invert` has stored."""
    wanted = SourceFilter(family, event, subject, trusted)
    with database.read() as connection:
        return reply(source_page(connection, selection, wanted, window))


@router.get("/sources/{id}")
def source(database: TheDatabase, id: int) -> SourceDetail:
    """One moment tensor with its time function, each channel's fit, and what made it."""
    with database.read() as connection:
        return source_detail(connection, id)


@router.get("/scaling")
def scaling(
    database: TheDatabase, selection: Selected, window: Windowed, family: _Family = None
) -> PageReply[ScalingRow]:
    """The scaling laws that `pillan scaling` has stored."""
    with database.read() as connection:
        return reply(scaling_page(connection, selection, family, window))
