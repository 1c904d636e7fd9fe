"""`pillan process` and `pillan jobs`."""

import time

import typer

from pillan.cli.options import Config, End, Scheduler, Start, VolcanoId, Waveforms, Workers
from pillan.cli.output import printable
from pillan.model.time import SECOND_NS, format_time
from pillan.model.wording import counted, duration

commands = typer.Typer()


@commands.command()
def process(
    paths: Waveforms,
    start: Start = None,
    end: End = None,
    volcano: VolcanoId = None,
    config: Config = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
) -> None:
    """Archive waveform files, find their events, and run the jobs."""
    began_ns = time.monotonic_ns()
    from pillan.cli.opening import opened
    from pillan.cli.progress import BarReporter
    from pillan.formats.waveforms import find_waveform_files
    from pillan.jobs.pools import open_pool
    from pillan.queries.selection import parse_span
    from pillan.runtime.commands.process import process_files

    processed_ns = 0
    with opened(config, volcano) as store, open_pool(scheduler, workers) as pool:
        window, found = parse_span(start, end), find_waveform_files(paths)
        for done in process_files(store, found, window, BarReporter(), pool):
            processed_ns += done.new_ns
            since, until = map(format_time, done.span)
            _print_summary(f"{done.volcano.title}, {since} to {until}", done.summary)
    elapsed_ns, files = time.monotonic_ns() - began_ns, counted(len(found.files), "file")
    if processed_ns > SECOND_NS:
        typer.echo(f"Processed {duration(processed_ns)} from {files} in {duration(elapsed_ns)}.")
    else:
        typer.echo(f"Nothing was new in {files}.")


@commands.command()
def jobs(
    start: Start = None,
    end: End = None,
    volcano: VolcanoId = None,
    config: Config = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
) -> None:
    """Run the jobs that are due, a part day included, and wait."""
    from pillan.cli.opening import opened
    from pillan.cli.progress import BarReporter
    from pillan.jobs.pools import open_pool
    from pillan.queries.selection import parse_span
    from pillan.runtime.commands.process import apply_retention, run_due_jobs

    with opened(config, volcano) as store, open_pool(scheduler, workers) as pool:
        for done in run_due_jobs(store, parse_span(start, end), BarReporter(), pool):
            _print_summary(done.volcano.title, done.summary)
        if count := apply_retention(store):
            typer.echo(f"Removed {counted(count, 'old day file')}, and kept the events' waveforms.")


def _print_summary(title: str, lines: list[str]) -> None:
    typer.echo("\n  ".join(map(printable, [title, *lines])))
