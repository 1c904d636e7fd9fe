"""The jobs that found and consolidate families."""

from pillan.jobs.families.consolidation import consolidate_due
from pillan.jobs.families.dense_swarms import found_swarm_families
from pillan.jobs.job import Batch, Job, Threads
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, ceil_to, floor_to
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.store.span_sets import ALWAYS

_PRESENT_NS = HOUR_NS


class FamilyJob(Job):
    name, threads = "families", Threads.ARCHIVE

    def poll(self) -> None:
        if (until_ns := self.settled_ns()) is not None:
            tracker = FamilyTracker(self.workspace)
            consolidate_due(self.workspace, tracker, Span(ALWAYS.start_ns, until_ns))
            past = Span(ALWAYS.start_ns, until_ns - _PRESENT_NS)
            found_swarm_families(self.workspace, tracker, past, self.control.check_stop)

    def run(self, batch: Batch) -> None:
        days = Span(floor_to(batch.span.start_ns, DAY_NS), ceil_to(batch.span.end_ns, DAY_NS))
        with batch.reporter.task("Consolidating families", 1):
            consolidate_due(self.workspace, batch.tracker, days, batch.pool.if_asked_for())
            found_swarm_families(self.workspace, batch.tracker, days)


class DenseSwarmJob(Job):
    """The last hour's dense swarms cannot wait for the archive's thread, which may be busy."""

    name = "swarms"

    def poll(self) -> None:
        if (until_ns := self.settled_ns()) is not None:
            tracker, present = FamilyTracker(self.workspace), Span(until_ns - _PRESENT_NS, until_ns)
            found_swarm_families(self.workspace, tracker, present, self.control.check_stop)
