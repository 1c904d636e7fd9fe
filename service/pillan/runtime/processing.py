"""`pillan process` and `pillan jobs`: every job in turn, on stored data."""

from collections.abc import Sequence

from pillan.jobs.job import Batch
from pillan.jobs.pools import ALONE, Pool
from pillan.jobs.reporter import Reporter
from pillan.jobs.templates.scanning import due_scans
from pillan.model.channel import station_of
from pillan.model.spans import Span, clip, hull
from pillan.model.time import DAY_NS
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.workspace import Workspace
from pillan.runtime.job_list import jobs_of
from pillan.settings.advice import too_few_stations
from pillan.store.history_revision import mark_history_changed
from pillan.store.span_sets import ALWAYS


def process_archived(
    workspace: Workspace, spans: Sequence[Span], reporter: Reporter, pool: Pool = ALONE
) -> int:
    """Process what is new in `spans`, and run the jobs. Returns the nanoseconds processed."""
    whole = hull(spans)
    stations = {station_of(channel) for span in spans for channel in workspace.channels(span)}
    if advice := too_few_stations(workspace.volcano, len(stations)):
        reporter.warn(advice)
    was_interrupted = bool(due_scans(workspace, whole))
    tracker = FamilyTracker(workspace, also_scan=whole)
    batch = Batch(whole, spans, tracker, reporter, pool, is_from_files=True)
    for job in jobs_of(workspace):
        job.run(batch)
    if batch.detected_ns or was_interrupted:
        with workspace.database.write(workspace.id) as connection:
            mark_history_changed(connection, workspace.id)
    return batch.detected_ns


def run_jobs(workspace: Workspace, window: Span, reporter: Reporter, pool: Pool = ALONE) -> None:
    """Do now all that is due in `window`, a part day included."""
    passed = Span(ALWAYS.start_ns, workspace.progress().cursor_ns or ALWAYS.start_ns)
    days = [Span(day_ns, day_ns + DAY_NS) for day_ns in workspace.archive.days()]
    batch = Batch(
        window, clip(clip(days, window), passed), FamilyTracker(workspace), reporter, pool
    )
    for job in jobs_of(workspace):
        job.run(batch)
