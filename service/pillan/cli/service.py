"""`pillan run`, `demo` and `workers`."""

import socket
from typing import Annotated

import typer

from pillan.cli.opening import open_project, opened
from pillan.cli.options import Config, Format, RowFormat, VolcanoId
from pillan.cli.output import print_rows, tell
from pillan.cli.stopping import stop_request
from pillan.model.roles import Role, parse_roles

commands = typer.Typer()

Host = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Overrides web.host.")]
Port = Annotated[
    int | None,
    typer.Option(min=0, max=65535, metavar="N", help="Overrides web.port. 0 takes a free one."),
]


@commands.command()
def run(
    host: Host = None,
    port: Port = None,
    role: Annotated[
        list[str] | None,
        typer.Option(metavar="|".join(Role), help="Run only this part. May be repeated."),
    ] = None,
    config: Config = None,
) -> None:
    """Run the live service. SIGHUP makes it read the settings again."""
    roles = parse_roles(role or [])
    with stop_request(reloads=True) as stop:
        from pillan.cli.serving import claim, serve

        project = open_project(config)
        with claim(project.settings.web, host, port, roles) as listener:
            serve(project, roles, listener, stop, config)


@commands.command()
def demo(host: Host = None, port: Port = None) -> None:
    """Run the live service on a simulated Llaima. Nothing is kept."""
    with stop_request() as stop:
        from pillan.cli.logs import log_to_stderr
        from pillan.cli.serving import claim, serve
        from pillan.runtime.demo.project import demo_project, demo_token
        from pillan.settings.service import LogSettings, WebSettings

        log_to_stderr(LogSettings())
        with claim(WebSettings(), host, port, set(Role)) as listener, demo_project() as project:
            tell(f"The data is simulated. Other commands see it with --config {project.folder}")
            tell(f"To try the review, sign in with the token {demo_token(project)}")
            serve(project, set(Role), listener, stop)


@commands.command()
def workers(
    check: Annotated[
        bool,
        typer.Option(
            "--check", help="List nothing, and end with status 1 unless a worker on this host runs."
        ),
    ] = False,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """List the running workers, and who holds each volcano and feed."""
    from pillan.views.service.workers import WorkerRow, is_silent, known_workers, worker_rows

    with opened(config, volcano) as store, store.database.read() as connection:
        project, chosen, found = store.project, store.volcanoes, known_workers(connection)
    if check:
        host, limit_s = socket.gethostname(), project.settings.workers.silent_s
        if not any(each.host == host and not is_silent(each, project) for each in found):
            tell(f"No worker on {host} has reported in the last {limit_s:g} s.")
            raise typer.Exit(1)
        return
    print_rows(worker_rows(found, project, chosen), WorkerRow, row_format, not_in_table=["started"])
    if not found:
        tell("No worker is running: start one with `pillan run`.")
    elif len({each.settings for each in found if not is_silent(each, project)}) > 1:
        tell("The workers' settings differ: give all the same file, and send each SIGHUP.")
