"""The jobs that run the alert rules."""

from functools import cached_property

from pillan.alerts.after_edits import rejudge_edited
from pillan.alerts.historical import store_historical_alerts
from pillan.alerts.live import LiveRules
from pillan.alerts.metadata_files import judge_metadata, metadata_stamps
from pillan.alerts.wall_clock import WallClockRules
from pillan.jobs.job import Batch, Job, Threads


class RulesJob(Job):
    """Live data raises alerts that are sent. Stored data gives historical ones, which are not."""

    name, period_s, threads, is_urgent = "rules", 1.0, Threads.RULES, True

    def poll(self) -> None:
        self._rules.run()

    def run(self, batch: Batch) -> None:
        with batch.reporter.task("Running the alert rules", 1):
            store_historical_alerts(self.workspace.database, self.workspace.volcano)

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
    """Tries the files whenever one of them changes."""

    name, period_s = "metadata", 5.0
    _judged: list[object] | None = None

    def poll(self) -> None:
        if (stamps := metadata_stamps(self.workspace.volcano)) != self._judged:
            judge_metadata(self.workspace.database, self.workspace.volcano)
            self._judged = stamps


class EditsJob(Job):
    name = "edits"

    def poll(self) -> None:
        rejudge_edited(self.workspace)
