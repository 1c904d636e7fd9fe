"""What commands open first. Each function imports late, so that `--help` need not wait."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from pillan.jobs.reporter import Reporter
    from pillan.runtime.project_store import ProjectStore
    from pillan.settings.project import Project


def open_project(config: Path | None) -> "Project":
    from pillan.cli.logs import log_to_stderr
    from pillan.settings.load import load_project

    project = load_project(config)
    log_to_stderr(project.settings.log)
    return project


def opened(config: Path | None, volcano_id: str | None = None) -> "ProjectStore":
    from pillan.runtime.project_store import ProjectStore

    return ProjectStore(open_project(config), volcano_id)


@contextmanager
def connected(config: Path | None) -> Iterator["Connection"]:
    with opened(config) as store, store.database.read() as connection:
        yield connection


def bars() -> "Reporter":
    from pillan.cli.progress import BarReporter

    return BarReporter()
