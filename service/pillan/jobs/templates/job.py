"""The jobs that keep templates in line with the settings, and scan the archive with them."""

import time

from pillan.jobs.job import Batch, Job, Threads
from pillan.jobs.templates.review import review_templates
from pillan.jobs.templates.scanning import due_ns, due_scans, scan_due, scan_newest
from pillan.model.spans import Span
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.store.span_sets import ALWAYS

# One volcano's scans give way to the others' after this long.
_TURN_S = 10.0


class TemplateReviewJob(Job):
    """Once is enough: the service makes its jobs anew when the settings change."""

    name, threads = "templates", Threads.ARCHIVE
    _is_done = False

    def poll(self) -> None:
        if not self._is_done:
            review_templates(self.workspace, FamilyTracker(self.workspace), self.control)
            self._is_done = True

    def run(self, batch: Batch) -> None:
        new_data = batch.span if batch.is_from_files else None
        review_templates(self.workspace, batch.tracker, batch.reporter, new_data)


class ScanJob(Job):
    name, threads = "scans", Threads.ARCHIVE

    def poll(self) -> None:
        if (until_ns := self.settled_ns()) is None:
            return
        # Spans that the worker has not passed wait, or each would be done in slivers.
        until_ns = ALWAYS.end_ns if self.workspace.progress().idle else until_ns
        deadline_s = time.monotonic() + _TURN_S
        while time.monotonic() < deadline_s and not self.control.must_wait():
            passed = {
                key: ended
                for key, spans in due_scans(self.workspace).items()
                if (ended := [each for each in spans if each.end_ns <= until_ns])
            }
            if not scan_newest(self.workspace, passed, self.control.give_way):
                break

    def run(self, batch: Batch) -> None:
        to_scan_ns = due_ns(self.workspace, batch.reach)
        with batch.reporter.task("Matching templates", to_scan_ns) as advance:
            scan_due(self.workspace, batch.reach, advance, pool=batch.pool.for_data(to_scan_ns))

    def needs_waveforms(self, day: Span) -> bool:
        return bool(due_scans(self.workspace, day))
