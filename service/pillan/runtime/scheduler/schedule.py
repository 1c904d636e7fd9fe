"""The service's jobs. They fall due by data time, and each is polled to see whether it has."""

import threading
from collections.abc import Callable
from contextlib import suppress

import structlog

from pillan.jobs.failure_log import FailureLog
from pillan.jobs.job import JobControl, StoppingError, Threads
from pillan.pipeline.workspace import Workspace
from pillan.runtime.job_list import jobs_of
from pillan.runtime.scheduler.pools import JobPools, PolledJob
from pillan.runtime.workers.watchdog import Watchdog

_LAST_JOB_S = 8.0

_log = structlog.get_logger(__name__)


class Schedule:
    """Jobs that start and stop together. They run on `pools`, beside others' jobs."""

    def __init__(
        self, stop: threading.Event, pools: JobPools, watchdog: Watchdog | None = None
    ) -> None:
        self._stop, self._pools, self._watchdog = stop, pools, watchdog or Watchdog()
        self._jobs: list[PolledJob] = []

    def add_jobs_of(self, workspace: Workspace, is_detection_behind: Callable[[], bool]) -> None:
        def is_behind() -> bool:
            self._watchdog.step()  # long jobs ask between their steps
            return is_detection_behind()

        for job in jobs_of(workspace, JobControl(self._stop, is_behind)):
            self.every(
                job.period_s, job.poll, job.name, workspace.id, job.threads, is_urgent=job.is_urgent
            )

    def every(
        self,
        period_s: float,
        poll: Callable[[], object],
        name: str,
        volcano_id: str,
        threads: Threads = Threads.DEFAULT,
        *,
        is_urgent: bool = False,
    ) -> None:
        """Add a job. If it fails, that is logged and it is tried again at its next time."""
        failures = FailureLog(_log.bind(job=name, volcano=volcano_id).error)

        def guarded() -> None:
            may_block = threads is Threads.DEFAULT
            if not self._stop.is_set():
                with (
                    failures.catching(),
                    suppress(StoppingError),
                    self._watchdog.working(may_block=may_block),
                ):
                    poll()

        self._jobs.append(PolledJob(guarded, period_s, volcano_id, threads, is_urgent))

    def run(self) -> None:
        self._pools.add(self._jobs)
        self._stop.wait()
        self._pools.remove(self._jobs, _LAST_JOB_S)
