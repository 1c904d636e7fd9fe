"""Starting the service's roles in the order that leaves nothing behind if one cannot start."""

import socket
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext

import typer

from pillan.cli.opening import open_database
from pillan.cli.output import printable
from pillan.model.roles import Role
from pillan.model.wording import listed
from pillan.settings.project import Project
from pillan.settings.service import WebSettings
from pillan.web.server import claim_port, serving, url_of


def claim(
    web: WebSettings, host: str | None, port: int | None, roles: Collection[Role]
) -> AbstractContextManager[socket.socket | None]:
    if Role.WEB not in roles:
        return nullcontext()
    return claim_port(host or web.host, web.port if port is None else port)


@contextmanager
def running(
    project: Project, roles: Collection[Role], listener: socket.socket | None
) -> Iterator[None]:
    with open_database(project) as database, ExitStack() as started:
        from pillan.monitor.service import Service
        from pillan.web.app import create_app

        started.enter_context(Service(project, database, roles))
        names = printable(listed([each.title for each in project.volcanoes]))
        if listener:
            started.enter_context(serving(create_app(project, database), listener))
            typer.echo(f"Watching {names} at {url_of(listener)} (Ctrl-C stops)")
        else:
            typer.echo(f"Running {listed(sorted(roles))} for {names} (Ctrl-C stops)")
        yield
