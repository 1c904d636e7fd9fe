"""The jobs that run the alert rules."""

from functools import cached_property

from pillan.alerts.after_edits import rejudge_edited
from pillan.alerts.historical import store_historical_alerts
from pillan.alerts.live import LiveRules
from pillan.alerts.metadata_files import MetadataCheck
from pillan.alerts.wall_clock import WallClockRules
from pillan.jobs.job import Batch, Job, Threads


class RulesJob(Job):
    """Live data raises alerts that are sent. Stored data gives historical ones, which are not."""

    name, period_s, threads, is_urgent = "rules", 1.0, Threads.RULES, True

    def poll(self) -> None:
        self._rules.run()

    def run(self, batch: Batch) -> None:
        with batch.reporter.task("Running the alert rules", 1) as advance:
            store_historical_alerts(self.workspace.database, self.workspace.volcano)
            advance(1)

    @cached_property
    def _rules(self) -> LiveRules:
        return LiveRules(self.workspace.database, self.workspace.volcano)


class WallClockJob(Job):
    name, period_s, threads = "feed", 5.0, Threads.RULES

    def poll(self) -> None:
        self._rules.run()

    @cached_property
    def _rules(self) -> WallClockRules:
        return WallClockRules(self.workspace.database, self.workspace.volcano)


class MetadataJob(Job):
    name, period_s = "metadata", 5.0

    def poll(self) -> None:
        self._check.run()

    @cached_property
    def _check(self) -> MetadataCheck:
        return MetadataCheck(self.workspace.database, self.workspace.volcano)


class EditsJob(Job):
    name = "edits"

    def poll(self) -> None:
        rejudge_edited(self.workspace)
