"""The jobs' scheduler, on a wall clock that is stepped."""

import threading
from datetime import datetime, timedelta

import pytest
from apscheduler.schedulers import base

from pillan.runtime.scheduler import job_store
from pillan.runtime.scheduler.pools import JobPools, PolledJob


@pytest.mark.parametrize("step_h", [-1, 20 * 365 * 24])
def test_a_step_of_the_clock_pauses_no_job(monkeypatch, step_h):
    class Stepped(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + timedelta(hours=step_h)

    runs, pools = threading.Semaphore(0), JobPools(None)
    with pools.running():
        pools.add([PolledJob(runs.release, 0.1, "test", "default")])
        assert runs.acquire(timeout=20)
        for module in base, job_store:
            monkeypatch.setattr(module, "datetime", Stepped)
        assert all(runs.acquire(timeout=20) for _ in range(4))
