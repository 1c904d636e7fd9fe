"""APScheduler on a wall clock that may be stepped."""

from datetime import UTC, datetime, timedelta

from apscheduler.job import Job
from apscheduler.jobstores.memory import MemoryJobStore


class StepProofJobStore(MemoryJobStore):
    """For jobs with one short period. A job whose time lies further off than that is due at once.

    APScheduler keeps due times by the wall clock. After a step back it would sleep for as long,
    and after a step forward it would list every run that it had missed.
    """

    def __init__(self, period_s: float) -> None:
        super().__init__()
        self._period = timedelta(seconds=period_s)

    def get_due_jobs(self, now: datetime) -> list[Job]:
        for job in self.get_all_jobs():
            if abs(job.next_run_time - now) > self._period:
                job.next_run_time = now
                self.update_job(job)
        return list(super().get_due_jobs(now))

    def get_next_run_time(self) -> datetime:
        latest = datetime.now(UTC) + self._period
        return min(super().get_next_run_time() or latest, latest)
