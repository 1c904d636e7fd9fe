"""The service's jobs. They fall due by data time, and each is polled to see whether it has."""

import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cache, partial

import structlog

from pillan.alerts.after_edits import rejudge_edited
from pillan.alerts.live import LiveRules
from pillan.alerts.metadata_job import MetadataJob
from pillan.alerts.wall_clock import WallClockRules
from pillan.backfill.job import POLL_S as BACKFILL_POLL_S
from pillan.backfill.job import LiveBackfill
from pillan.jobs.clocks import ClockJob
from pillan.location.job import LiveLocating
from pillan.model.errors import PillanError
from pillan.pipeline.workspace import Workspace
from pillan.runtime.archive_jobs import ArchiveJobs, StoppingError
from pillan.runtime.retention import retire_old_days
from pillan.runtime.scheduler.pools import JobPools, PolledJob
from pillan.runtime.workers.watchdog import Watchdog
from pillan.settings.service import ArchiveSettings
from pillan.weather.job import POLL_S as WEATHER_POLL_S
from pillan.weather.job import WeatherFeed, wants_weather

_POLL_S = 2.0
_RULES_POLL_S, _WALL_CLOCK_POLL_S = 1.0, 5.0
_CLOCKS_POLL_S, _METADATA_POLL_S = 15.0, 5.0
_RETENTION_POLL_S = 60.0
_LAST_JOB_S = 8.0

_log = structlog.get_logger(__name__)


class Schedule:
    """Jobs that start and stop together. Scans wait while `live_is_behind()`.

    They run on `pools` if those are given, beside other schedules' jobs. The `archive` pool does
    one job at a time, `rules` is kept free for alerts, and only `default` may wait on a network.
    """

    def __init__(
        self,
        workspaces: Sequence[Workspace],
        stop: threading.Event,
        live_is_behind: Callable[[], bool],
        pools: JobPools | None = None,
        watchdog: Watchdog | None = None,
    ) -> None:
        self._stop, self._live_is_behind = stop, live_is_behind
        self._pools, self._watchdog = pools, watchdog or Watchdog()
        self._jobs: list[PolledJob] = []
        self._adding = threading.Lock()
        self._running_on: JobPools | None = None
        for workspace in workspaces:
            self._add_rules(workspace)
            self._add_jobs(workspace)

    def _add_rules(self, workspace: Workspace) -> None:
        rules = LiveRules(workspace.database, workspace.volcano)
        self.every(_RULES_POLL_S, rules.run, "rules", workspace.id, "rules", is_urgent=True)
        timed = WallClockRules(workspace.database, workspace.volcano)
        self.every(_WALL_CLOCK_POLL_S, timed.run, "feed", workspace.id, executor="rules")
        metadata = MetadataJob(workspace.database, workspace.volcano)
        self.every(_METADATA_POLL_S, metadata.run, "metadata", workspace.id)

    def _add_jobs(self, workspace: Workspace) -> None:
        stop, is_behind = self._stop, self._is_live_behind
        jobs = ArchiveJobs(workspace, stop, is_behind)
        self.every(_POLL_S, jobs.run, "archive", workspace.id, executor="archive")
        self.every(_POLL_S, jobs.count_swarms, "swarms", workspace.id)
        self.every(_CLOCKS_POLL_S, ClockJob(workspace).run, "clocks", workspace.id)
        self.every(_POLL_S, partial(rejudge_edited, workspace), "edits", workspace.id)
        # Made within the job, so that coordinates which it cannot use cost only the locations.
        locating = cache(lambda: LiveLocating(workspace, lambda: stop.is_set() or is_behind()))
        self.every(_POLL_S, lambda: locating().run(), "locations", workspace.id, "archive")
        if wants_weather(workspace.volcano):
            feed = WeatherFeed(workspace.volcano, workspace.database, stop)
            self.every(WEATHER_POLL_S, feed.poll, "weather", workspace.id)
        if workspace.settings.backfill.automatic:
            backfill = LiveBackfill(workspace, stop)
            self.every(BACKFILL_POLL_S, backfill.poll, "backfill", workspace.id)

    def every(
        self,
        period_s: float,
        job: Callable[[], object],
        name: str,
        volcano_id: str,
        executor: str = "default",
        *,
        is_urgent: bool = False,
    ) -> None:
        """Add a job. If it fails, that is logged and it is tried again at its next time."""
        last_failure: str | None = None

        def guarded() -> None:
            nonlocal last_failure
            try:
                if not self._stop.is_set():
                    with self._watchdog.working(may_block=executor == "default"):
                        job()
                last_failure = None
            except StoppingError:
                pass
            except Exception as error:
                if str(error) != last_failure:
                    is_ours = not isinstance(error, PillanError)
                    _log.error(str(error), job=name, volcano=volcano_id, exc_info=is_ours)
                last_failure = str(error)

        with self._adding:
            self._jobs.append(PolledJob(guarded, period_s, volcano_id, executor, is_urgent))
            if self._running_on:
                self._running_on.add(self._jobs[-1:])

    def add_retention(self, workspaces: Sequence[Workspace], settings: ArchiveSettings) -> None:
        def check_stop(_day_ns: int) -> None:
            with workspaces[0].database.write():  # its fence stops a worker that was replaced
                if self._stop.is_set():
                    raise StoppingError

        def retire() -> None:
            if count := retire_old_days(workspaces, settings, check_stop):
                _log.info("removed old day files, and kept their events", files=count)

        self.every(_RETENTION_POLL_S, retire, "retention", "all", executor="archive")

    def run(self, stop: threading.Event) -> None:
        with ExitStack() as started:
            if (pools := self._pools) is None:
                started.enter_context((pools := JobPools(None)).running())
            with self._adding:
                pools.add(self._jobs)
                self._running_on = pools
            stop.wait()
            with self._adding:
                self._running_on = None
            pools.remove(self._jobs, _LAST_JOB_S)

    def _is_live_behind(self) -> bool:
        self._watchdog.step()  # long jobs ask between their steps
        return self._live_is_behind()
