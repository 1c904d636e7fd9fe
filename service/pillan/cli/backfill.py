"""`pillan backfill`."""

from typing import Annotated

import typer

from pillan.cli.option_groups import RowOptions, with_groups
from pillan.cli.options import Scheduler, Workers

commands = typer.Typer()


@commands.command()
@with_groups
def backfill(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[SOURCE]",
            help="A data centre's URL or an SDS tree's root. By default that of the settings.",
        ),
    ] = None,
    *,
    asked: RowOptions,
    channels: Annotated[
        str | None,
        typer.Option(metavar="PATTERNS", help="Only these, as HH? or SEP..EHZ,JUN.*."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List what the archive lacks, and fetch nothing.")
    ] = False,
    again: Annotated[
        bool, typer.Option("--again", help="Ask also for what the source lacked before.")
    ] = False,
    process: Annotated[bool, typer.Option(help="Find the events in what came.")] = True,
    scheduler: Scheduler = None,
    workers: Workers = None,
) -> None:
    """Fetch the samples that the archive lacks, and process them.

    Without --start or --end, that bound is the archive's first or last sample.
    """
    from pillan.backfill.queries import BackfillRow
    from pillan.cli.progress import BarReporter
    from pillan.jobs.pools import open_pool
    from pillan.runtime.commands.backfill import BackfillRequest, backfill

    request = BackfillRequest(source, asked.span, channels, dry_run, again, process)
    with asked.opened() as store, open_pool(scheduler, workers) as pool:
        rows = backfill(store, request, BarReporter(), pool)
    asked.print_rows(rows, BackfillRow, "", ["volcano"] * (len(store.volcanoes) == 1))
