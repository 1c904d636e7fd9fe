"""Fetching the samples that the archive lacks, and processing them."""

from time import sleep, time_ns
from typing import NamedTuple

from pillan.backfill.choosing import archived_extent, choose_channels, open_source
from pillan.backfill.filling import FillTotals
from pillan.backfill.history import awaiting_processing, fill_history
from pillan.backfill.queries import BackfillRow, backfill_rows
from pillan.jobs.backlog import show_to_live_rules
from pillan.jobs.pools import Pool
from pillan.jobs.reporter import Reporter
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import format_time, to_ns
from pillan.model.wording import counted, duration
from pillan.pipeline.workspace import Workspace
from pillan.runtime.commands.process import summary_of
from pillan.runtime.processing import process_archived, run_jobs
from pillan.runtime.project_store import ProjectStore
from pillan.store.span_sets import ALWAYS

_NO_CHANNEL = "The source has none of the channels in that time."


class BackfillRequest(NamedTuple):
    source: str | None
    """A data centre's URL or an SDS tree's root. By default that of the settings."""
    span: Span
    """An open bound is the archive's first or last sample."""
    channels: str | None
    """A comma list of patterns."""
    dry_run: bool
    again: bool
    process: bool


def backfill(
    store: ProjectStore, asked: BackfillRequest, reporter: Reporter, pool: Pool
) -> list[BackfillRow]:
    def wait(wait_s: float, reason: str | None) -> None:
        if reason:
            reporter.warn(f"{reason}. Trying again in {duration(to_ns(wait_s))}.")
        sleep(wait_s)

    patterns = [each.strip().upper() for each in (asked.channels or "").split(",") if each.strip()]
    plans = [
        (each, open_source(each, asked.source, wait, reporter.warn), _window(each, asked.span))
        for each in map(store.workspace, store.volcanoes)
    ]
    everyone, rows = store.project.volcanoes, []
    for workspace, origin, window in plans:
        since, until = map(format_time, window)
        reporter.tell(f"{workspace.volcano.title}, {since} to {until}, from {origin.name}")
        wanted = choose_channels(workspace, origin, window, patterns)
        options = {"asks_again": asked.again, "only_counts": asked.dry_run}
        tally = fill_history(
            workspace, everyone, origin, wanted, reporter, patterns=patterns, **options
        )
        rows += backfill_rows(workspace.id, tally)
        reporter.tell(_outcome(tally, asked.dry_run) if wanted else _NO_CHANNEL)
    for workspace, _, window in plans if asked.process and not asked.dry_run else ():
        if spans := awaiting_processing(workspace, window):
            own_pool = pool.for_data(sum(each.duration_ns for each in spans))
            process_archived(workspace, spans, reporter, own_pool)
            reporter.tell(workspace.volcano.title)
            for line in summary_of(store, workspace.volcano, window):
                reporter.tell(f"  {line}")
        elif workspace.channels(window):
            # An earlier run may have been cut off among the jobs that follow detection.
            run_jobs(workspace, window, Reporter(), pool)
        show_to_live_rules(workspace, window)
    return rows


def _window(workspace: Workspace, asked: Span) -> Span:
    has_start, has_end = asked.start_ns != ALWAYS.start_ns, asked.end_ns != ALWAYS.end_ns
    if not (has_start and has_end):
        if (held := archived_extent(workspace)) is None:
            raise InputError(
                f"The archive has nothing of {workspace.volcano.title} yet: give --start and --end."
            )
        asked = Span((asked if has_start else held).start_ns, (asked if has_end else held).end_ns)
        if asked.duration_ns <= 0:
            since, until = map(format_time, held)
            raise InputError(f"The archive runs from {since} to {until}: give --start and --end.")
    delay_ns = to_ns(60 * workspace.settings.backfill.delay_min)
    window = Span(asked.start_ns, min(asked.end_ns, time_ns() - delay_ns))
    if window.duration_ns <= 0:
        raise InputError(f"--start should be over {duration(delay_ns)} ago (backfill.delay_min).")
    return window


def _outcome(tally: FillTotals, is_dry: bool) -> str:
    lacked, filled, missed = +tally.lacked, +tally.filled, tally.missed_before.total()
    if not lacked:
        return "The archive lacks nothing."
    verb, shown = ("The archive lacks", lacked) if is_dry else ("Fetched", filled)
    told = f"{verb} {duration(shown.total())}, summed over {counted(len(shown), 'channel')}."
    told = told if shown else "Nothing came."
    if missed:
        told += f" The source lacked {duration(missed)} before: --again asks for that too."
    return told
