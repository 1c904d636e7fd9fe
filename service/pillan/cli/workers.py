"""`pillan workers`."""

import socket
from typing import Annotated

import typer

from pillan.cli.options import Config, Format, RowFormat, VolcanoId
from pillan.cli.output import print_rows, tell

commands = typer.Typer()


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
    from pillan.cli.opening import opened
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
