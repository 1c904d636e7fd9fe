"""The parameters of routes that answer for one volcano or family."""

from typing import Annotated

from fastapi import Depends, Query

from pillan.model.spans import Span
from pillan.settings.project import Volcano
from pillan.views.families.queries import FamilyRow, family_row
from pillan.web.parameters import Selected, TheDatabase, TheProject


async def _volcano(
    project: TheProject,
    volcano: Annotated[str | None, Query(description="Its id, if there are several.")] = None,
) -> Volcano:
    return project.volcano(volcano)


async def _span(selection: Selected) -> Span:
    return selection.span


def _family(database: TheDatabase, id: int) -> FamilyRow:
    with database.read() as connection:
        return family_row(connection, id)


OneVolcano = Annotated[Volcano, Depends(_volcano)]
OneSpan = Annotated[Span, Depends(_span)]
OfFamily = Annotated[FamilyRow, Depends(_family)]
