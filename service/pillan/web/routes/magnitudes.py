"""Magnitudes and moments."""

from fastapi import APIRouter, Depends

from pillan.magnitudes.queries import MagnitudeRow, magnitude_page
from pillan.web.parameters import (
    Classes,
    PageReply,
    Selected,
    TheDatabase,
    Windowed,
    refuse_unknown_parameters,
    reply,
)

router = APIRouter(tags=["listings"], dependencies=[Depends(refuse_unknown_parameters)])


@router.get("/magnitudes")
def magnitudes(
    database: TheDatabase, selection: Selected, window: Windowed, classes: Classes
) -> PageReply[MagnitudeRow]:
    """Each event's magnitude and moment, beside what was measured for it."""
    with database.read() as connection:
        return reply(magnitude_page(connection, selection, classes, window))
