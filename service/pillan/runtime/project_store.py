"""A project's settings with its database and archive: what a command or a Python call opens."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Self

from sqlalchemy import Connection

from pillan.queries.selection import Selection
from pillan.settings.project import Project, Volcano
from pillan.store.database import Database

if TYPE_CHECKING:
    from pillan.pipeline.workspace import Workspace
    from pillan.store.archive import Archive


def open_database(project: Project, *, lazy: bool = False) -> Database:
    return Database(project.settings.database.url, project.settings.volcanoes, lazy=lazy)


class ProjectStore:
    """Each part is opened at its first use, so that a command that is refused makes no file."""

    def __init__(self, project: Project, volcano_id: str | None = None) -> None:
        self.project, self.volcano_id = project, volcano_id
        self.volcanoes = project.select(volcano_id)

    @property
    def volcano(self) -> Volcano:
        """The one named, or the only one."""
        return self.project.volcano(self.volcano_id)

    @cached_property
    def database(self) -> Database:
        return open_database(self.project)

    @cached_property
    def archive(self) -> "Archive":
        from pillan.store.archive import Archive

        return Archive(self.project.settings.archive.path)

    def workspace(self, volcano: Volcano | None = None) -> "Workspace":
        from pillan.pipeline.workspace import Workspace

        return Workspace.open(volcano or self.volcano, self.database, self.archive)

    @contextmanager
    def reading(self, start: str | None, end: str | None) -> Iterator[tuple[Connection, Selection]]:
        selection = Selection.parse(self.project, self.volcano_id, start, end)
        with self.database.read() as connection:
            yield connection, selection

    def close(self) -> None:
        if "database" in vars(self):
            self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
