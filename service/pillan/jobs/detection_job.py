"""The job that triggers on archived samples which the live worker has not seen."""

import structlog

from pillan.jobs.backlog import process_late_data, unprocessed
from pillan.jobs.detecting import detect
from pillan.jobs.job import Batch, Job, Threads
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, format_time
from pillan.model.wording import duration
from pillan.pipeline.family_tracker import FamilyTracker

_log = structlog.get_logger(__name__)


class DetectionJob(Job):
    name, period_s, threads = "detection", 15.0, Threads.ARCHIVE
    _has_warned = False

    def poll(self) -> None:
        workspace = self.workspace
        if (until_ns := self.settled_ns()) is None:
            return
        tracker = FamilyTracker(workspace)
        for span in process_late_data(workspace, tracker, until_ns, self.control.check_stop):
            start, end = map(format_time, span)
            _log.info("processed late data", volcano=workspace.id, start=start, end=end)
            self._warn_if_old(until_ns - span.end_ns)

    def run(self, batch: Batch) -> None:
        batch.detected_ns = detect(self.workspace, batch)

    def needs_waveforms(self, day: Span) -> bool:
        return bool(unprocessed(self.workspace, day, with_these_settings=False))

    def _warn_if_old(self, age_ns: int) -> None:
        if age_ns > DAY_NS and not self._has_warned:
            self._has_warned = True
            _log.warning(
                f"data came that is {duration(age_ns)} older than the latest processed, and it "
                "alerts only if its crisis goes on: to rehearse, use a new project or "
                "`pillan replay --now`",
                volcano=self.workspace.id,
            )
