"""`pillan process` and `pillan jobs`."""

import time
from typing import TYPE_CHECKING

import typer

from pillan.cli.options import Config, End, Scheduler, Start, VolcanoId, Waveforms, Workers
from pillan.cli.output import printable
from pillan.model.spans import hull
from pillan.model.time import SECOND_NS, format_time
from pillan.model.wording import counted, duration

if TYPE_CHECKING:
    from pillan.jobs.reporter import Reporter
    from pillan.settings.project import Volcano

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
    from pillan.cli.opening import open_database, open_project
    from pillan.cli.progress import BarReporter
    from pillan.cli.volcano_work import for_each_volcano
    from pillan.formats.waveforms import find_waveform_files
    from pillan.jobs.archiving import archive_files
    from pillan.jobs.pools import open_pool
    from pillan.pipeline.workspace import Workspace
    from pillan.queries.selection import Selection
    from pillan.runtime.processing import process_archived
    from pillan.store.archive import Archive
    from pillan.views.overview.summary import summarise

    project, reporter = open_project(config), BarReporter()
    volcanoes, window = Selection.parse(project, volcano, start, end)
    found = find_waveform_files(paths)
    archive = Archive(project.settings.archive.path)
    with open_database(project) as database, open_pool(scheduler, workers) as pool:
        for path, reason in found.skipped:
            reporter.warn(f"Skipped {path}: {reason}.")
        archived = archive_files(found.files, volcanoes, archive, database, window, reporter, pool)
        pool = pool.for_data(sum(span.duration_ns for own in archived.values() for span in own))

        def work(each: "Volcano", own_reporter: "Reporter") -> int:
            workspace = Workspace.open(each, database, archive)
            return process_archived(workspace, archived[each.id], own_reporter, pool)

        processed_ns = 0
        for each, own_ns in for_each_volcano(list(map(project.volcano, archived)), work, pool):
            processed_ns += own_ns
            whole = hull(archived[each.id])
            since, until = map(format_time, whole)
            with database.read() as connection:
                lines = summarise(connection, each.id, whole)
            _print_summary(f"{each.title}, {since} to {until}", lines)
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
    from pillan.cli.opening import open_database, open_project
    from pillan.cli.volcano_work import for_each_volcano
    from pillan.jobs.pools import open_pool
    from pillan.pipeline.workspace import Workspace
    from pillan.queries.selection import Selection
    from pillan.runtime.processing import run_jobs
    from pillan.runtime.retention import retire_old_days
    from pillan.store.archive import Archive
    from pillan.views.overview.summary import summarise

    project = open_project(config)
    volcanoes, window = Selection.parse(project, volcano, start, end)
    archive = Archive(project.settings.archive.path)
    with open_database(project) as database, open_pool(scheduler, workers) as pool:

        def work(each: "Volcano", reporter: "Reporter") -> None:
            run_jobs(Workspace.open(each, database, archive), window, reporter, pool)

        for each, _ in for_each_volcano(volcanoes, work, pool.if_asked_for()):
            with database.read() as connection:
                _print_summary(each.title, summarise(connection, each.id, window))
        everyone = [Workspace.open(each, database, archive) for each in project.volcanoes]
        if count := retire_old_days(everyone, project.settings.archive):
            typer.echo(f"Removed {counted(count, 'old day file')}, and kept the events' waveforms.")


def _print_summary(title: str, lines: list[str]) -> None:
    typer.echo("\n  ".join(map(printable, [title, *lines])))
