"""What the routes share: the project, the database, and the query parameters that many take."""

from difflib import get_close_matches
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request

from pillan.model.classes import EventClass, classes_or_none
from pillan.model.errors import InputError
from pillan.queries.selection import Selection
from pillan.settings.project import Project
from pillan.store.archive import Archive
from pillan.store.database import Database


def strict_router(tag: str, prefix: str = "") -> APIRouter:
    return APIRouter(prefix=prefix, tags=[tag], dependencies=[Depends(refuse_unknown_parameters)])


def refuse_unknown_parameters(request: Request) -> None:
    """A misspelt filter would otherwise return everything, and look like an answer."""
    for_route = request.scope["route"].dependant
    waiting, known = [for_route], set()
    while waiting:
        dependant = waiting.pop()
        known |= {each.alias for each in dependant.query_params}
        waiting += dependant.dependencies
    # Clients add a parameter that starts with _ to avoid caches.
    for name in (each for each in request.query_params if each not in known and each[:1] != "_"):
        nearest = get_close_matches(name, known, 1)
        hint = (
            f"did you mean {nearest[0]}?"
            if nearest
            else f"use {', '.join(sorted(known)) or 'none'}."
        )
        raise InputError(f"There is no parameter {name!r}: {hint}")


def _project(request: Request) -> Project:
    project: Project = request.app.state.project
    return project


def _database(request: Request) -> Database:
    database: Database = request.app.state.database
    return database


def _archive(request: Request) -> Archive:
    archive: Archive = request.app.state.archive
    return archive


TheArchive = Annotated[Archive, Depends(_archive)]
TheProject = Annotated[Project, Depends(_project)]
TheDatabase = Annotated[Database, Depends(_database)]


def _selection(
    project: TheProject,
    volcano: Annotated[str | None, Query(description="One volcano's id; all by default.")] = None,
    start: Annotated[str | None, Query(description="ISO 8601; UTC if it has no zone.")] = None,
    end: Annotated[str | None, Query(description="The same. It is not included.")] = None,
) -> Selection:
    # A + that was not escaped arrives as a space.
    start, end = (text and _with_plus(text) for text in (start, end))
    return Selection.parse(project, volcano, start, end)


def _with_plus(text: str) -> str:
    return text.replace(" ", "+") if "T" in text else text


def _classes(
    names: Annotated[
        str | None, Query(alias="class", description="A class, a comma list of them, or `all`.")
    ] = None,
) -> frozenset[EventClass] | None:
    return classes_or_none(names)


Selected = Annotated[Selection, Depends(_selection)]
Classes = Annotated[frozenset[EventClass] | None, Depends(_classes)]
