"""A volcano's workspace, for tests below the command line."""

from contextlib import contextmanager

from pillan.pipeline.workspace import Workspace
from pillan.queries.paging import Window
from pillan.queries.selection import Selection
from pillan.settings.load import parse_project
from pillan.store.archive import Archive
from pillan.store.database import Database
from pillan.views.events.queries import EventFilter, event_page


@contextmanager
def workspace_in(folder, settings="", url=None):
    text = f'{settings}\n[volcanoes.test]\nname = "Test"\n'
    project = parse_project(text, folder / "pillan.toml", {})
    with Database(url or project.settings.database.url, ["test"]) as database:
        yield Workspace.open(project.volcano(), database, Archive(project.settings.archive.path))


def stored_events(workspace, **wanted):
    with workspace.database.read() as connection:
        selection = Selection((workspace.volcano,))
        return event_page(connection, selection, EventFilter(**wanted), Window()).items
