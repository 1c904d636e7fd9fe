"""What commands open first. Importing this loads the database layer, so they do it late."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection

from pillan.cli.logs import log_to_stderr
from pillan.queries.selection import Selection
from pillan.runtime.project_store import ProjectStore
from pillan.settings.load import load_project
from pillan.settings.project import Project


def open_project(config: Path | None) -> Project:
    project = load_project(config)
    log_to_stderr(project.settings.log)
    return project


def opened(config: Path | None, volcano_id: str | None = None) -> ProjectStore:
    return ProjectStore(open_project(config), volcano_id)


@contextmanager
def reading(
    config: Path | None, volcano_id: str | None, start: str | None, end: str | None
) -> Iterator[tuple[Connection, Selection]]:
    with opened(config, volcano_id) as store, store.reading(start, end) as read:
        yield read
