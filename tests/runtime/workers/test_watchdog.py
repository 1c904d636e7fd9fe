"""Stuck threads: noticing them, and going on without them."""

import os
import threading
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager

from pillan.pipeline import inventories
from pillan.runtime.scheduler.pools import JobPools, PolledJob
from pillan.runtime.workers.watchdog import Watchdog
from tests.support.commands import wait_for
from tests.support.coordinators import await_waiting


@contextmanager
def watched(work, **manner):
    watchdog, began, end = Watchdog(), threading.Event(), Future()

    def run():
        with watchdog.working(**manner):
            began.set()
            work(watchdog, end)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    assert began.wait(60)
    yield watchdog
    end.set_result(None)
    thread.join()
    assert watchdog.look(1e9, 1, 1) is None


def block(_watchdog, end):
    ended = threading.Event()
    end.add_done_callback(lambda _: ended.set())
    ended.wait()


def spin(_watchdog, end):
    while not end.done():
        pass


def verdicts(watchdog, looks=4):
    """Look as if ten seconds had passed each time, and let the thread run between."""
    await_waiting(watchdog)
    return {threading.Event().wait(0.1) or watchdog.look(10, 25, 1000) for _ in range(looks)}


def test_a_blocked_thread_is_named_with_its_place():
    with watched(block) as watchdog:
        assert f"in {__name__}.block, line" in wait_for(lambda: watchdog.look(10, 8, 1e9))


def test_a_thread_may_wait_for_its_own_pool_or_where_it_said_that_it_would():
    with watched(lambda _, end: end.result()) as pool, watched(block, may_block=True) as network:
        assert verdicts(pool, 6) == verdicts(network, 6) == {None}


def test_a_thread_waits_for_another_s_slow_parse_and_is_not_blocked(tmp_path, monkeypatch):
    path, parses, parsed = tmp_path / "national.xml", [], threading.Event()
    path.touch()
    monkeypatch.setattr(inventories, "_PROBE_S", 0.01)
    monkeypatch.setattr(inventories, "Responses", lambda _: parses.append(1) or parsed.wait())
    with watched(lambda *_: inventories.responses_in(path)):
        wait_for(lambda: parses)
        with watched(lambda *_: inventories.responses_in(path)) as waiter:
            found = {threading.Event().wait(0.05) or waiter.look(1, 20, 1e9) for _ in range(25)}
            parsed.set()
    assert (found, parses) == ({None}, [1])


def test_every_thread_that_needs_a_file_that_hangs_is_blocked(tmp_path, monkeypatch):
    os.mkfifo(path := tmp_path / "national.xml")  # opening it waits for a writer
    monkeypatch.setattr(inventories, "Responses", lambda given: given.open("rb").close())

    def read(*_):
        inventories.responses_in(path)

    with ExitStack() as writers, watched(read) as one, watched(read) as two:
        wait_for(lambda: None not in (one.look(1, 10, 1e9), two.look(1, 10, 1e9)))
        writers.callback(os.close, os.open(path, os.O_RDWR))


def test_a_thread_that_computes_is_stuck_only_if_no_step_ends():
    with watched(spin) as watchdog:
        assert watchdog.look(999, 1e9, 1000) is None
        assert watchdog.look(1, 1e9, 1000).startswith("no step has ended for 1000 s")
    watchdog = Watchdog()
    with watchdog.working():
        for _ in range(3):
            assert watchdog.look(999, 8, 1000) is None
            watchdog.step()


def test_a_job_that_never_returns_does_not_keep_its_pool_from_other_volcanoes():
    pools, wake, done = JobPools(None), threading.Event(), threading.Event()
    stuck = PolledJob(wake.wait, 0.1, "a", "archive")
    with pools.running():
        pools.add([stuck, PolledJob(done.set, 0.1, "b", "archive")])
        wait_for(lambda: stuck.thread)
        assert not done.is_set()
        pools.remove([stuck], wait_s=0)
        assert done.wait(60)
    wake.set()
