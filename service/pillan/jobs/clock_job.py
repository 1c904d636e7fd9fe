"""The job that measures the stations' clocks each hour."""

from dataclasses import replace

from pillan.jobs.clocks import check_clocks
from pillan.jobs.detection_job import DetectionJob
from pillan.jobs.families.job import FamilyJob
from pillan.jobs.job import Batch, Job
from pillan.jobs.templates.job import ScanJob
from pillan.model.spans import Span, clip, merge, subtract
from pillan.model.time import DAY_NS, HOUR_NS, floor_to
from pillan.pipeline.clock_outages import delayed
from pillan.store.span_sets import SpanSet
from pillan.store.tables import coverage


class ClockJob(Job):
    name, period_s = "clocks", 15.0
    _checked_ns: int | None = None

    def poll(self) -> None:
        """After a start it looks at the last whole hour."""
        if (cursor_ns := self.workspace.progress().cursor_ns) is not None:
            until_ns = floor_to(cursor_ns, HOUR_NS)
            if until_ns != self._checked_ns:
                start_ns = self._checked_ns or until_ns - HOUR_NS
                check_clocks(self.workspace, Span(start_ns, until_ns))
            self._checked_ns = until_ns

    def run(self, batch: Batch) -> None:
        with batch.reporter.task("Checking clocks", 1):
            outdated = self._check(batch)
        for job in (DetectionJob, FamilyJob, ScanJob) if outdated else ():
            job(self.workspace).run(replace(batch, to_detect=outdated))

    def _check(self, batch: Batch) -> list[Span]:
        """Return what must be detected again, since a station has left detection or returned."""
        workspace, span = self.workspace, batch.span
        days_ns = workspace.archive.days() or [0]
        inside = Span(max(span.start_ns, days_ns[0]), min(span.end_ns, days_ns[-1] + DAY_NS))
        before = workspace.faults(inside)
        check_clocks(workspace, span, batch.pool.if_asked_for())
        after, outdated = workspace.faults(inside), []
        with workspace.database.write(workspace.id) as connection:
            for channel, fault in {*before, *after}:
                old, new = (each.get((channel, fault), []) for each in (before, after))
                seen = SpanSet(connection, coverage, volcano=workspace.id, channel=channel)
                for changed in clip(delayed([*subtract(old, new), *subtract(new, old)]), inside):
                    seen.remove(changed)
                    outdated.append(changed)
        return merge(outdated)
