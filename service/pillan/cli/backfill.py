"""`pillan backfill`."""

from time import sleep, time_ns
from typing import TYPE_CHECKING, Annotated

import typer

from pillan.cli.options import Config, End, Format, RowFormat, Scheduler, Start, VolcanoId, Workers
from pillan.cli.output import print_rows, tell
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import format_time, to_ns
from pillan.model.wording import counted, duration

if TYPE_CHECKING:
    from pillan.backfill.filling import FillTotals
    from pillan.jobs.pools import Pool
    from pillan.pipeline.workspace import Workspace

commands = typer.Typer()

_NO_CHANNEL = "The source has none of the channels in that time."


@commands.command()
def backfill(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[SOURCE]",
            help="A data centre's URL or an SDS tree's root. By default that of the settings.",
        ),
    ] = None,
    start: Start = None,
    end: End = None,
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
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
) -> None:
    """Fetch the samples that the archive lacks, and process them.

    Without --start or --end, that bound is the archive's first or last sample.
    """
    from pillan.backfill.choosing import choose_channels, open_source
    from pillan.backfill.history import fill_history
    from pillan.backfill.queries import BackfillRow, backfill_rows
    from pillan.cli.opening import open_database, open_project
    from pillan.cli.progress import BarReporter
    from pillan.jobs.backlog import show_to_live_rules
    from pillan.jobs.pools import open_pool
    from pillan.pipeline.workspace import Workspace
    from pillan.queries.selection import Selection
    from pillan.store.archive import Archive

    project, reporter, rows = open_project(config), BarReporter(), []
    selection = Selection.parse(project, volcano, start, end)
    archive = Archive(project.settings.archive.path)
    patterns = [each.strip().upper() for each in (channels or "").split(",") if each.strip()]
    with open_database(project) as database, open_pool(scheduler, workers) as pool:
        plans = []
        for each in selection.volcanoes:
            workspace = Workspace.open(each, database, archive)
            origin = open_source(workspace, source, _wait, reporter.warn)
            plans.append((workspace, origin, _window(workspace, selection.span, start, end)))
        for workspace, origin, window in plans:
            since, until = map(format_time, window)
            tell(f"{workspace.volcano.title}, {since} to {until}, from {origin.name}")
            wanted = choose_channels(workspace, origin, window, patterns)
            options = {"asks_again": again, "only_counts": dry_run}
            tally = fill_history(
                workspace, project.volcanoes, origin, wanted, reporter, patterns=patterns, **options
            )
            rows += backfill_rows(workspace.id, tally)
            tell(_outcome(tally, dry_run) if wanted else _NO_CHANNEL)
        for workspace, _, window in plans if process and not dry_run else ():
            _process(workspace, window, pool)
            show_to_live_rules(workspace, window)
    hidden = selection.implied_columns
    print_rows(rows, BackfillRow, row_format, when_empty="", not_in_table=hidden)


def _wait(wait_s: float, reason: str | None) -> None:
    if reason:
        tell(f"{reason}. Trying again in {duration(to_ns(wait_s))}.")
    sleep(wait_s)


def _window(workspace: "Workspace", asked: Span, start: str | None, end: str | None) -> Span:
    from pillan.backfill.choosing import archived_extent

    if None in (start, end):
        if (held := archived_extent(workspace)) is None:
            raise InputError(
                f"The archive has nothing of {workspace.volcano.title} yet: give --start and --end."
            )
        asked = Span(asked.start_ns if start else held.start_ns, (asked if end else held).end_ns)
        if asked.duration_ns <= 0:
            since, until = map(format_time, held)
            raise InputError(f"The archive runs from {since} to {until}: give --start and --end.")
    delay_ns = to_ns(60 * workspace.settings.backfill.delay_min)
    window = Span(asked.start_ns, min(asked.end_ns, time_ns() - delay_ns))
    if window.duration_ns <= 0:
        raise InputError(f"--start should be over {duration(delay_ns)} ago (backfill.delay_min).")
    return window


def _outcome(tally: "FillTotals", is_dry: bool) -> str:
    lacked, filled, missed = +tally.lacked, +tally.filled, tally.missed_before.total()
    if not lacked:
        return "The archive lacks nothing."
    verb, shown = ("The archive lacks", lacked) if is_dry else ("Fetched", filled)
    told = f"{verb} {duration(shown.total())}, summed over {counted(len(shown), 'channel')}."
    told = told if shown else "Nothing came."
    if missed:
        told += f" The source lacked {duration(missed)} before: --again asks for that too."
    return told


def _process(workspace: "Workspace", window: Span, pool: "Pool") -> None:
    from pillan.backfill.history import awaiting_processing
    from pillan.cli.progress import BarReporter
    from pillan.jobs.reporter import Reporter
    from pillan.runtime.processing import process_archived, run_jobs
    from pillan.views.overview.summary import summarise

    if spans := awaiting_processing(workspace, window):
        pool = pool.for_data(sum(each.duration_ns for each in spans))
        process_archived(workspace, spans, BarReporter(), pool)
        with workspace.database.read() as connection:
            lines = summarise(connection, workspace.id, window)
        for line in (workspace.volcano.title, *(f"  {each}" for each in lines)):
            tell(line)
    elif workspace.channels(window):
        # An earlier run may have been cut off among the jobs that follow detection.
        run_jobs(workspace, window, Reporter(), pool)
