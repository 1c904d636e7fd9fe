"""What awaits review, and what analysts have done."""

from typing import Annotated

from fastapi import Query

from pillan.model.detection import DetectionKind
from pillan.queries.listing import paged
from pillan.store.review.journal import Action
from pillan.views.events.edits import EditFilter, EditRow, edit_detail, edit_page
from pillan.views.events.queries import EventFilter, EventRow, event_page
from pillan.web.listings import Lister, PageReply
from pillan.web.parameters import Classes, TheDatabase, strict_router

router = strict_router("review")

EventId = Annotated[int | None, Query(description="An event's id.")]
FamilyId = Annotated[int | None, Query(description="A family's id.")]


@router.get("/review")
def review_queue(
    lister: Lister,
    classes: Classes,
    family: FamilyId = None,
    detected_by: DetectionKind | None = None,
) -> PageReply[EventRow]:
    """The events whose class no analyst has given or confirmed, in time order."""
    wanted = EventFilter(classes, family, detected_by, reviewed=False)
    return lister(paged(event_page, wanted))


@router.get("/edits")
def edits(
    lister: Lister,
    event: EventId = None,
    family: FamilyId = None,
    author: str | None = None,
    action: Action | None = None,
    undone: bool | None = None,
) -> PageReply[EditRow]:
    """Edits and notes with their former values. The span is of when they were made."""
    wanted = EditFilter(event, family, author, action, undone)
    return lister(paged(edit_page, wanted))


@router.get("/edits/{id}")
def edit(database: TheDatabase, id: int) -> EditRow:
    """One edit."""
    with database.read() as connection:
        return edit_detail(connection, id)


@router.get("/notes")
def notes(
    lister: Lister, event: EventId = None, family: FamilyId = None, author: str | None = None
) -> PageReply[EditRow]:
    """The edits that have a `note` and are not undone."""
    wanted = EditFilter(event, family, author, undone=False, with_note=True)
    return lister(paged(edit_page, wanted))
