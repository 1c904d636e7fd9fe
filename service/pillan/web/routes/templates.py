"""The matched filter's templates."""

from pillan.model.detection import TemplateState
from pillan.queries.listing import paged
from pillan.views.families.templates import TemplateFilter, TemplateRow, template_page
from pillan.web.listings import Lister, PageReply
from pillan.web.parameters import Classes, strict_router

router = strict_router("listings")


@router.get("/templates")
def templates(
    lister: Lister, classes: Classes, state: TemplateState | None = None
) -> PageReply[TemplateRow]:
    """Templates of families and of catalogue events, with the reason for each that does not run."""
    return lister(paged(template_page, TemplateFilter(state, classes)))
