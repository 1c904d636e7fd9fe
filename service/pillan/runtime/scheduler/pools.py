"""The threads that every volcano's jobs share, and the clock that offers them work."""

import logging
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC
from queue import SimpleQueue

from apscheduler.schedulers.background import BackgroundScheduler
from sqlalchemy import select

from pillan.jobs.job import Threads
from pillan.model.errors import UnavailableError
from pillan.runtime.scheduler.job_store import StepProofJobStore
from pillan.store.database import Database
from pillan.store.tables import volcanoes

_THREADS = {Threads.ARCHIVE: 1, Threads.RULES: 4, Threads.DEFAULT: 6}
_TICK_S = 0.25
# Asking whether work is due costs a few queries. With more volcanoes than this, each asks less
# often, though at least every `_LONGEST_STRETCH_S`.
_VOLCANOES_AT_FULL_PACE, _LONGEST_STRETCH_S = 4, 30.0


@dataclass(eq=False)
class PolledJob:
    run: Callable[[], None]
    period_s: float
    volcano_id: str
    pool: str
    is_urgent: bool = False
    """Whether to keep to its period after each write about its volcano, however many there are."""
    offered_s: float = 0.0
    revision: int | None = None
    is_pending: bool = False
    thread: threading.Thread | None = None


class _ThreadPool:
    """Runs jobs in turn. Unlike a thread pool, it can replace a thread that does not come back."""

    def __init__(self, name: str, size: int) -> None:
        self._name = name
        self._queue: SimpleQueue[PolledJob | None] = SimpleQueue()
        self._threads: set[threading.Thread] = set()
        for _ in range(size):
            self._add_thread()

    def offer(self, job: PolledJob) -> None:
        job.is_pending = True
        self._queue.put(job)

    def write_off(self, thread: threading.Thread) -> None:
        if thread in self._threads:
            self._threads.remove(thread)
            self._add_thread()

    def close(self) -> None:
        for _ in range(len(self._threads)):
            self._queue.put(None)

    def _add_thread(self) -> None:
        thread = threading.Thread(target=self._work, name=self._name, daemon=True)
        self._threads.add(thread)
        thread.start()

    def _work(self) -> None:
        while (own := threading.current_thread()) in self._threads and (job := self._queue.get()):
            job.thread = own
            job.run()
            job.thread, job.is_pending = None, False


class JobPools:
    """One for a process. Jobs are run while it is `running`."""

    def __init__(self, database: Database | None) -> None:
        self._database = database
        self._jobs: tuple[PolledJob, ...] = ()
        self._pools: dict[str, _ThreadPool] = {}
        self._lock = threading.Lock()

    @contextmanager
    def running(self) -> Iterator[None]:
        # It would log a warning each time that a poll finds the last one still at work.
        logging.getLogger("apscheduler").setLevel(logging.ERROR)
        self._pools = {name: _ThreadPool(name, size) for name, size in _THREADS.items()}
        scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None})
        scheduler.add_jobstore(StepProofJobStore(_TICK_S))
        scheduler.add_job(self._offer_what_is_due, "interval", seconds=_TICK_S)
        scheduler.start()
        try:
            yield
        finally:
            scheduler.shutdown(wait=False)
            for pool in self._pools.values():
                pool.close()

    def add(self, jobs: Collection[PolledJob]) -> None:
        with self._lock:
            self._jobs += tuple(jobs)

    def remove(self, jobs: Collection[PolledJob], wait_s: float) -> None:
        """Wait for those that are at work. One that outlasts the wait no longer holds its pool."""
        with self._lock:
            self._jobs = tuple(each for each in self._jobs if each not in jobs)
        deadline_s = time.monotonic() + wait_s
        while any(each.thread for each in jobs) and time.monotonic() < deadline_s:
            time.sleep(0.05)
        with self._lock:
            for job in jobs:
                if thread := job.thread:
                    self._pools[job.pool].write_off(thread)

    def _offer_what_is_due(self) -> None:
        jobs, now_s = self._jobs, time.monotonic()
        stretch = max(len({each.volcano_id for each in jobs}) / _VOLCANOES_AT_FULL_PACE, 1)
        revisions = self._revisions() if stretch > 1 else {}
        for job in jobs:
            revision = revisions.get(job.volcano_id)
            wait_s = job.period_s
            if not (job.is_urgent and revision != job.revision):
                wait_s = max(wait_s, min(wait_s * stretch, _LONGEST_STRETCH_S))
            if not job.is_pending and (not job.offered_s or now_s - job.offered_s >= wait_s):
                job.offered_s, job.revision = now_s, revision
                self._pools[job.pool].offer(job)

    def _revisions(self) -> dict[str, int]:
        with suppress(UnavailableError):  # the jobs say so themselves
            if self._database:
                with self._database.read() as connection:
                    rows = connection.execute(select(volcanoes.c.id, volcanoes.c.revision))
                    return {row.id: row.revision for row in rows}
        return {}
