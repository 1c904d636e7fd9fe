import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from functools import partial
from itertools import count
from operator import call
from pathlib import Path

import pytest

from pillan.jobs.pools import ALONE, open_pool
from pillan.model.errors import InputError, UnavailableError
from pillan.model.time import DAY_NS, HOUR_NS, parse_time
from tests.support.commands import wait_for


def test_results_keep_their_order_and_endless_tasks_are_taken_a_few_at_a_time():
    numbers = count()
    with open_pool(None, 2) as pool:
        with closing(pool.run(hex, numbers)) as results:
            assert [next(results) for _ in range(20)] == [hex(k) for k in range(20)]
        assert next(numbers) <= 24
        with pytest.raises(InputError, match="soon"):
            list(pool.run(parse_time, ["2020-01-01", "soon"]))


def test_a_killed_worker_is_replaced_and_a_task_that_always_kills_is_named():
    with open_pool(None, 2) as pool:
        results = pool.run(call, [os.getpid] * 12)
        os.kill(victim := next(results), signal.SIGKILL)
        assert len(list(results)) == 11
        assert victim not in pool.run(call, [os.getpid] * 4)
        with pytest.raises(UnavailableError, match="died 3 times"):
            list(pool.run(call, [partial(os._exit, 1)]))


def test_a_worker_that_dies_in_the_middle_of_its_answer_is_not_waited_for(monkeypatch):
    monkeypatch.setattr("pillan.jobs.pools.local._ATTEMPTS", 1)
    dying = (
        "import os; from multiprocessing.connection import Connection\n"
        "Connection._send = lambda self, data: (os.write(self.fileno(), data[:6]), os._exit(1))"
    )
    with open_pool(None, 2) as pool, pytest.raises(UnavailableError, match="died"):
        list(pool.run(call, [partial(exec, dying, {})]))


def test_ctrl_c_does_not_reach_a_worker_even_as_it_starts():
    with open_pool(None, 2) as pool, ThreadPoolExecutor() as threads:
        answers = threads.submit(list, pool.run(call, [os.getpid]))
        wait_for(lambda: pool._workers)
        [pid] = [each.process.pid for each in pool._workers.values()]
        while not wait([answers], timeout=0.01).done:
            os.kill(pid, signal.SIGINT)
        assert answers.result() == [pid]


def test_workers_end_with_a_command_that_is_killed():
    script = (
        "import os, operator, time; from pillan.jobs.pools import open_pool\n"
        "with open_pool(None, 2) as pool:\n"
        "    print(*pool.run(operator.call, [os.getpid]), flush=True); time.sleep(60)"
    )
    quiet = subprocess.DEVNULL
    with subprocess.Popen([sys.executable, "-c", script], stdout=-1, stderr=quiet) as command:
        status = Path(f"/proc/{int(command.stdout.readline())}/status")
        assert status.exists()
        command.kill()

    def has_ended():
        try:
            return "zombie" in status.read_text()
        except OSError:
            return True

    wait_for(has_ended)


def test_short_work_starts_no_process_unless_asked_to(monkeypatch):
    monkeypatch.setattr("dask.system.CPU_COUNT", 2)
    with monkeypatch.context() as in_a_small_container, open_pool(None) as pool:
        in_a_small_container.setattr("distributed.system.MEMORY_LIMIT", 2**30)
        assert pool.for_data(DAY_NS) is ALONE
    with open_pool(None) as pool:
        assert (pool.for_data(2 * HOUR_NS), pool.for_data(DAY_NS)) == (ALONE, pool)
        assert pool.if_asked_for() is ALONE
    with open_pool(None, 2) as pool:
        assert pool.for_data(HOUR_NS) is pool.if_asked_for() is pool


def test_a_script_needs_no_main_guard_and_its_output_stays_its_own(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "from pillan.jobs.pools import open_pool\n"
        "with open_pool(None, 2) as pool:\n"
        "    print(*pool.run(exec, ['print(\"a worker speaks\", flush=True)']))\n"
    )
    ran = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert (ran.stdout, ran.stderr) == ("None\n", "a worker speaks\n")
