"""Waveforms into the project: processing, jobs, back-fill and scans with templates."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

import pandas as pd
from threadpoolctl import threadpool_limits

from pillan.api.arguments import (
    Count,
    FilePath,
    Names,
    Paths,
    Time,
    checked,
    class_set,
    id_list,
    name_list,
    path_list,
    path_of,
    span_of,
)
from pillan.api.base import REPORTER, ProjectBase
from pillan.api.frames import data_frame
from pillan.formats.waveforms import find_waveform_files
from pillan.jobs.pools import Pool, open_pool
from pillan.model.time import SECOND_NS, TimeText, format_time
from pillan.store.span_sets import ALWAYS

if TYPE_CHECKING:
    from pillan.runtime.commands.process import Processed


class ProcessedRow(TypedDict):
    volcano: str
    start: TimeText | None
    end: TimeText | None
    new_s: float
    """How much data `process` had not seen before."""
    summary: str


class Processing(ProjectBase):
    """Long work uses a process for each core, or `workers` of them, or a Dask `scheduler`."""

    @checked
    def process(
        self,
        paths: Paths,
        start: Time | None = None,
        end: Time | None = None,
        *,
        scheduler: str | None = None,
        workers: Count | None = None,
    ) -> pd.DataFrame:
        """Archive waveform files, find their events and run the jobs. Returns a row per volcano.

        Doing it again changes nothing, and work that was interrupted goes on from where it was.

        Args:
            paths: Files, folders or an SDS tree.
            scheduler: A Dask scheduler to work on, as "tcp://HOST:8786".
            workers: Processes on this machine. By default one for each core, if the work is long.
        """
        from pillan.runtime.commands.process import process_files

        window, files = span_of(start, end), find_waveform_files(path_list(paths))
        with _pool(scheduler, workers) as pool:
            return _frame(process_files(self._store, files, window, REPORTER, pool))

    @checked
    def jobs(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        scheduler: str | None = None,
        workers: Count | None = None,
    ) -> pd.DataFrame:
        """Run the jobs that are due, a part day included, and wait. Returns a row per volcano."""
        from pillan.runtime.commands.process import apply_retention, run_due_jobs

        with _pool(scheduler, workers) as pool:
            frame = _frame(run_due_jobs(self._store, span_of(start, end), REPORTER, pool))
        apply_retention(self._store)
        return frame

    @checked
    def backfill(
        self,
        source: FilePath | None = None,
        start: Time | None = None,
        end: Time | None = None,
        *,
        channels: Names | None = None,
        dry_run: bool = False,
        again: bool = False,
        process: bool = True,
        scheduler: str | None = None,
        workers: Count | None = None,
    ) -> pd.DataFrame:
        """Fetch the samples that the archive lacks, and process them. Returns a row per channel.

        Args:
            source: A data centre's URL or an SDS tree's root. By default that of the settings.
            start: By default the archive's first sample, as `end` is its last.
            channels: Only these, as "HH?" or ["SEP..EHZ", "JUN.*"].
            dry_run: List what the archive lacks, and fetch nothing.
            again: Ask also for what the source lacked before.
        """
        from pillan.backfill.queries import BackfillRow
        from pillan.runtime.commands.backfill import BackfillRequest, backfill

        origin = source if source is None or isinstance(source, str) else str(path_of(source))
        patterns = ",".join(name_list(channels))
        asked = BackfillRequest(origin, span_of(start, end), patterns, dry_run, again, process)
        with _pool(scheduler, workers) as pool:
            return data_frame(backfill(self._store, asked, REPORTER, pool), BackfillRow)

    @checked
    def add_templates(
        self,
        paths: Paths | None = None,
        start: Time | None = None,
        end: Time | None = None,
        *,
        event_class: Names | None = None,
        min_magnitude: float | None = None,
        event: int | Iterable[int] | None = None,
    ) -> dict[str, int]:
        """Cut P and S templates from the imported events that have picks.

        The waveforms come from `paths`, or else the archive. Returns the number of events by what
        became of each.
        """
        from pillan.jobs.templates.making import add_templates
        from pillan.store.template_sources import EventChoice

        span, classes = span_of(start, end), class_set(event_class)
        chosen = EventChoice(span, classes, min_magnitude, id_list(event))
        files = _files(paths)
        outcomes, without_picks = add_templates(self._store.workspace(), chosen, files, REPORTER)
        return dict([*outcomes.items(), ("without picks", without_picks)])

    @checked
    def scan_templates(
        self,
        paths: Paths | None = None,
        start: Time | None = None,
        end: Time | None = None,
        *,
        template: int | Iterable[int] | None = None,
        scheduler: str | None = None,
        workers: Count | None = None,
    ) -> pd.DataFrame:
        """Match templates over the archive, after archiving any `paths`. Returns one row."""
        from pillan.runtime.commands.process import scan_templates

        window, ids = span_of(start, end), id_list(template)
        files = _files(paths)
        with _pool(scheduler, workers) as pool:
            return _frame([scan_templates(self._store, files, ids, window, REPORTER, pool)[1]])


@contextmanager
def _pool(scheduler: str | None, workers: int | None) -> Iterator[Pool]:
    # As in the commands: the matrices are small, and BLAS threads that spin would starve workers.
    with threadpool_limits(1, "blas"), open_pool(scheduler, workers) as pool:
        yield pool


def _files(paths: Paths | None) -> list[Path]:
    return [] if paths is None else find_waveform_files(path_list(paths)).usable(REPORTER.warn)


def _frame(volcanoes: Iterable["Processed"]) -> pd.DataFrame:
    rows = (
        ProcessedRow(
            volcano=volcano.id,
            start=None if span.start_ns == ALWAYS.start_ns else format_time(span.start_ns),
            end=None if span.end_ns == ALWAYS.end_ns else format_time(span.end_ns),
            new_s=new_ns / SECOND_NS,
            summary=" ".join(summary),
        )
        for volcano, span, summary, new_ns in volcanoes
    )
    return data_frame(rows, ProcessedRow)
