"""Waveform files through the pipeline, the jobs that are due, and scans with templates."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from pillan.formats.waveforms import WaveformFiles
from pillan.jobs.archiving import archive_files
from pillan.jobs.pools import Pool
from pillan.jobs.reporter import Reporter
from pillan.jobs.templates import control
from pillan.model.spans import Span, hull
from pillan.runtime.commands.volcanoes import for_each_volcano
from pillan.runtime.processing import process_archived, run_jobs
from pillan.runtime.project_store import ProjectStore
from pillan.runtime.retention import retire_old_days
from pillan.settings.project import Volcano
from pillan.views.overview.summary import summarise


class Processed(NamedTuple):
    volcano: Volcano
    span: Span
    summary: list[str]
    """What the span holds afterwards."""
    new_ns: int = 0
    """How much data had not been processed before."""


def process_files(
    store: ProjectStore, found: WaveformFiles, window: Span, reporter: Reporter, pool: Pool
) -> Iterator[Processed]:
    """Archive the files, find their events and run the jobs. Yields each volcano as it is done."""
    places = store.archive, store.database
    files = found.usable(reporter.warn)
    archived = archive_files(files, store.volcanoes, *places, window, reporter, pool)
    pool = pool.for_data(sum(span.duration_ns for own in archived.values() for span in own))

    def work(volcano: Volcano, own_reporter: Reporter) -> int:
        return process_archived(store.workspace(volcano), archived[volcano.id], own_reporter, pool)

    volcanoes = [store.project.volcano(each) for each in archived]
    for volcano, new_ns in for_each_volcano(volcanoes, work, reporter, pool):
        span = hull(archived[volcano.id])
        yield Processed(volcano, span, summary_of(store, volcano, span), new_ns)


def run_due_jobs(
    store: ProjectStore, window: Span, reporter: Reporter, pool: Pool
) -> Iterator[Processed]:
    """Yield each volcano when its jobs are done."""
    workspaces = {each.id: store.workspace(each) for each in store.volcanoes}

    def work(volcano: Volcano, own_reporter: Reporter) -> None:
        run_jobs(workspaces[volcano.id], window, own_reporter, pool)

    for volcano, _ in for_each_volcano(store.volcanoes, work, reporter, pool.if_asked_for()):
        yield Processed(volcano, window, summary_of(store, volcano, window))


def apply_retention(store: ProjectStore) -> int:
    """Return the number of day files removed. Every volcano has a say, as stations are shared."""
    everyone = [store.workspace(each) for each in store.project.volcanoes]
    return retire_old_days(everyone, store.project.settings.archive)


def scan_templates(
    store: ProjectStore,
    files: Sequence[Path],
    template_ids: Sequence[int],
    window: Span,
    reporter: Reporter,
    pool: Pool,
) -> tuple[int, Processed]:
    """Archive any files, and match the templates. Returns their number too."""
    workspace = store.workspace()
    if files:
        places = store.archive, store.database
        archived = archive_files(files, [store.volcano], *places, window, reporter, pool)
        window = hull(archived[workspace.id])
    count, span = control.scan(workspace, template_ids, window, reporter, pool)
    return count, Processed(store.volcano, span, summary_of(store, store.volcano, span))


def summary_of(store: ProjectStore, volcano: Volcano, span: Span) -> list[str]:
    with store.database.read() as connection:
        return summarise(connection, volcano.id, span)
