"""Starting the service's roles in the order that leaves nothing behind if one cannot start."""

import socket
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING

import structlog
import typer

from pillan.cli.logs import log_to_stderr
from pillan.cli.output import printable
from pillan.cli.stopping import StopRequest
from pillan.model.address import claim_port
from pillan.model.errors import NewerFormatError, PillanError, SettingsError, UnavailableError
from pillan.model.roles import Role
from pillan.model.wording import counted, listed
from pillan.runtime.project_store import open_database
from pillan.settings.load import load_project
from pillan.settings.project import Project
from pillan.settings.service import WebSettings
from pillan.store.database import Database
from pillan.web.server import serving, url_of

if TYPE_CHECKING:
    from pillan.runtime.service import Service

_FIXED_AT_START = ("database.url", "archive.path", "web.host", "web.port", "workers")

_log = structlog.get_logger(__name__)


def claim(
    web: WebSettings, host: str | None, port: int | None, roles: Collection[Role]
) -> AbstractContextManager[socket.socket | None]:
    if Role.WEB not in roles:
        return nullcontext()
    return claim_port(host or web.host, web.port if port is None else port)


def serve(
    project: Project,
    roles: Collection[Role],
    listener: socket.socket | None,
    stop: StopRequest,
    config: Path | None = None,
) -> None:
    """Run until asked to stop. If a role dies, stop with status 1 so that a supervisor restarts."""
    with open_database(project, lazy=True) as database, ExitStack() as started:
        _try_database(project, database, roles)
        from pillan.runtime.service import Service

        service = started.enter_context(Service(project, database, roles))
        web = started.enter_context(ExitStack())
        names = printable(listed([each.title for each in project.volcanoes]))
        if listener:
            web.enter_context(_web_role(project, service, listener))
            doing = f"Watching {names} at {url_of(listener)}"
        else:
            doing = f"Running {listed(sorted(roles))} for {names}"
        with suppress(OSError):  # the output may go to a disk that is full
            typer.echo(f"{doing} (Ctrl-C stops)")
        while True:
            stop.wait(or_until=lambda: service.failed.is_set() or stop.wants_reload)
            if stop.is_made or service.failed.is_set():
                break
            stop.wants_reload = False
            if changed := _read_again(project, config):
                service.reload(project := changed)
                if listener:
                    web.close()
                    web.enter_context(_web_role(project, service, listener))
                _log.info(f"now watching {counted(len(project.volcanoes), 'volcano', 'volcanoes')}")
    _log.info("stopped")
    if service.failed.is_set():
        raise typer.Exit(1)


def _try_database(project: Project, database: Database, roles: Collection[Role]) -> None:
    """Start without the database only to archive, or to tell the receivers that it is gone."""
    from pillan.alerts.delivery.receivers import distinct_receivers

    if set(roles) == {Role.INGEST}:
        return
    try:
        with database.read():
            pass
    except UnavailableError as error:
        if isinstance(error, NewerFormatError) or not distinct_receivers(project.volcanoes):
            raise
        _log.error(f"starting without the database: {error}")


@contextmanager
def _web_role(project: Project, service: "Service", listener: socket.socket) -> Iterator[None]:
    """The server closes only a copy of the socket, so requests wait while another starts."""
    from pillan.views.rates.preloading import preloading
    from pillan.web.app import create_app

    with (
        preloading(service.database, project.volcanoes),
        listener.dup() as own,
        serving(create_app(project, service.database, lambda: service.storage.faults), own),
    ):
        yield


def _read_again(project: Project, config: Path | None) -> Project | None:
    """Return the settings if they have changed and can be taken up whole."""
    try:
        changed = load_project(config)
        for name in _FIXED_AT_START:
            if (value_of := attrgetter(name))(changed.settings) != value_of(project.settings):
                raise SettingsError(f"A change to {name} needs a restart.")
    except PillanError as error:
        _log.error(f"the settings in force stay: {error}")
        return None
    if changed == project:
        _log.info("the settings have not changed")
        return None
    log_to_stderr(changed.settings.log)
    return changed
