"""What commands open first. Importing this loads the database layer, so they do it late."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection

from pillan.cli.logs import log_to_stderr
from pillan.queries.selection import Selection
from pillan.settings.load import load_project
from pillan.settings.project import Project
from pillan.store.database import Database


def open_project(config: Path | None) -> Project:
    project = load_project(config)
    log_to_stderr(project.settings.log)
    return project


def open_database(project: Project, *, lazy: bool = False) -> Database:
    return Database(project.settings.database.url, project.settings.volcanoes, lazy=lazy)


@contextmanager
def reading(
    config: Path | None, volcano_id: str | None, start: str | None, end: str | None
) -> Iterator[tuple[Connection, Selection]]:
    project = open_project(config)
    selection = Selection.parse(project, volcano_id, start, end)
    with open_database(project) as database, database.read() as connection:
        yield connection, selection
