"""`pillan process`, `jobs` and `backfill`."""

import time
from typing import Annotated

import typer

from pillan.cli.opening import bars
from pillan.cli.option_groups import PoolOptions, RowOptions, SpanOptions, with_groups
from pillan.cli.options import Waveforms
from pillan.cli.output import printable
from pillan.model.time import SECOND_NS, format_time
from pillan.model.wording import counted, duration

commands = typer.Typer()


@commands.command()
@with_groups
def process(paths: Waveforms, asked: SpanOptions, workers: PoolOptions) -> None:
    """Archive waveform files, find their events, and run the jobs."""
    began_ns = time.monotonic_ns()
    from pillan.formats.waveforms import find_waveform_files
    from pillan.runtime.commands.process import process_files

    processed_ns = 0
    with asked.opened() as store, workers.opened() as pool:
        window, found = asked.span, find_waveform_files(paths)
        for done in process_files(store, found, window, bars(), pool):
            processed_ns += done.new_ns
            since, until = map(format_time, done.span)
            _print_summary(f"{done.volcano.title}, {since} to {until}", done.summary)
    elapsed_ns, files = time.monotonic_ns() - began_ns, counted(len(found.files), "file")
    if processed_ns > SECOND_NS:
        typer.echo(f"Processed {duration(processed_ns)} from {files} in {duration(elapsed_ns)}.")
    else:
        typer.echo(f"Nothing was new in {files}.")


@commands.command()
@with_groups
def jobs(asked: SpanOptions, workers: PoolOptions) -> None:
    """Run the jobs that are due, a part day included, and wait."""
    from pillan.runtime.commands.process import apply_retention, run_due_jobs

    with asked.opened() as store, workers.opened() as pool:
        for done in run_due_jobs(store, asked.span, bars(), pool):
            _print_summary(done.volcano.title, done.summary)
        if count := apply_retention(store):
            typer.echo(f"Removed {counted(count, 'old day file')}, and kept the events' waveforms.")


def _print_summary(title: str, lines: list[str]) -> None:
    typer.echo("\n  ".join(map(printable, [title, *lines])))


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
        str | None, typer.Option(metavar="PATTERNS", help="Only these, as HH? or SEP..EHZ,JUN.*.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List what the archive lacks, and fetch nothing.")
    ] = False,
    again: Annotated[
        bool, typer.Option("--again", help="Ask also for what the source lacked before.")
    ] = False,
    process: Annotated[bool, typer.Option(help="Find the events in what came.")] = True,
    workers: PoolOptions,
) -> None:
    """Fetch the samples that the archive lacks, and process them.

    Without --start or --end, that bound is the archive's first or last sample.
    """
    from pillan.backfill.queries import BackfillRow
    from pillan.runtime.commands.backfill import BackfillRequest, backfill

    request = BackfillRequest(source, asked.span, channels, dry_run, again, process)
    with asked.opened() as store, workers.opened() as pool:
        rows = backfill(store, request, bars(), pool)
    asked.print_rows(rows, BackfillRow, "", ["volcano"] * (len(store.volcanoes) == 1))
