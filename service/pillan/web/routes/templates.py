"""The matched filter's templates."""

from fastapi import APIRouter, Depends

from pillan.model.detection import TemplateState
from pillan.views.families.templates import TemplateFilter, TemplateRow, template_page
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


@router.get("/templates")
def templates(
    database: TheDatabase,
    selection: Selected,
    window: Windowed,
    classes: Classes,
    state: TemplateState | None = None,
) -> PageReply[TemplateRow]:
    """Templates of families and of catalogue events, with the reason for each that does not run."""
    with database.read() as connection:
        return reply(template_page(connection, selection, TemplateFilter(state, classes), window))
