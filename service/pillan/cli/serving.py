"""Starting the service's roles in the order that leaves nothing behind if one cannot start."""

import socket
from collections.abc import Collection
from contextlib import AbstractContextManager, ExitStack, nullcontext

import structlog
import typer

from pillan.cli.opening import open_database
from pillan.cli.output import printable
from pillan.cli.stopping import StopRequest
from pillan.model.roles import Role
from pillan.model.wording import listed
from pillan.settings.project import Project
from pillan.settings.service import WebSettings
from pillan.web.server import claim_port, serving, url_of

_log = structlog.get_logger(__name__)


def claim(
    web: WebSettings, host: str | None, port: int | None, roles: Collection[Role]
) -> AbstractContextManager[socket.socket | None]:
    if Role.WEB not in roles:
        return nullcontext()
    return claim_port(host or web.host, web.port if port is None else port)


def serve(
    project: Project, roles: Collection[Role], listener: socket.socket | None, stop: StopRequest
) -> None:
    """Run until asked to stop. If a role dies, stop with status 1 so that a supervisor restarts."""
    # Ingest alone needs no database to do its work, so it starts without one.
    is_lazy = set(roles) == {Role.INGEST}
    with open_database(project, lazy=is_lazy) as database, ExitStack() as started:
        from pillan.monitor.service import Service
        from pillan.web.app import create_app

        service = started.enter_context(Service(project, database, roles))
        names = printable(listed([each.title for each in project.volcanoes]))
        if listener:
            started.enter_context(serving(create_app(project, database), listener))
            typer.echo(f"Watching {names} at {url_of(listener)} (Ctrl-C stops)")
        else:
            typer.echo(f"Running {listed(sorted(roles))} for {names} (Ctrl-C stops)")
        stop.wait(or_until=service.failed.is_set)
    _log.info("stopped")
    if service.failed.is_set():
        raise typer.Exit(1)
