"""`pillan run` and `pillan demo`."""

from typing import Annotated

import typer

from pillan.cli.options import Config
from pillan.cli.output import tell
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
        from pillan.cli.opening import open_project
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
