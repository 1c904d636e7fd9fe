"""Magnitudes and moments."""

from pillan.magnitudes.queries import MagnitudeRow, magnitude_page
from pillan.queries.listing import paged
from pillan.web.listings import Lister, PageReply
from pillan.web.parameters import Classes, strict_router

router = strict_router("listings")


@router.get("/magnitudes")
def magnitudes(lister: Lister, classes: Classes) -> PageReply[MagnitudeRow]:
    """Each event's magnitude and moment, beside what was measured for it."""
    return lister(paged(magnitude_page, classes))
