"""Taking, sharing and losing assignments, on real locks."""

import threading
import time
from contextlib import ExitStack, suppress

import pytest
from sqlalchemy import text
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from pillan.model.assignment import Assignment
from pillan.model.errors import UnavailableError
from pillan.runtime.workers.lease import Lease, Task
from pillan.store.assignments.advisory_locks import advisory_locks
from pillan.store.assignments.locks import LostAssignmentError
from pillan.store.assignments.workers import RegisteredWorker
from pillan.store.database import Database
from tests.support.commands import wait_for
from tests.support.coordinators import VOLCANOES, await_waiting, coordinator_at, holdings, revision

A = Assignment("detect", "a")
IDLE = Task(lambda lease: lease.stop.wait())
EVERY = {Assignment("detect", each): IDLE for each in VOLCANOES}


@pytest.fixture
def url(postgres):
    return postgres.new_database()


@pytest.fixture
def database(url):
    with Database(url, VOLCANOES) as opened:
        yield opened


def joined(database, name, offers=(), silent_s=60):
    member = RegisteredWorker(name, "host", 1, "0", (name,), "", 0, frozenset(offers))
    return advisory_locks(database, member, silent_s)


def write_once(lease):
    with lease.database.write(lease.assignment.subject):
        pass


def test_a_write_is_refused_once_its_session_is_gone_and_before_anyone_takes_over(database):
    with suppress(UnavailableError), joined(database, "one") as locks:
        assert locks.take(A)
        lease = Lease(A, IDLE, database, locks, lambda _: None)
        write_once(lease)
        with database.read() as connection:
            holders = "SELECT DISTINCT pid FROM pg_locks WHERE locktype = 'advisory'"
            connection.execute(text(f"SELECT pg_terminate_backend(pid, 9000) FROM ({holders}) h"))
    with pytest.raises(LostAssignmentError, match="no longer holds `detect a`"):
        write_once(lease)
    assert lease.stop.is_set()
    assert revision(database, "a") == 1


def test_a_write_in_progress_cannot_commit_after_a_takeover(database):
    with joined(database, "one") as one, joined(database, "two") as two:
        assert one.take(A)
        assert not two.take(A)
        stale, unfinished = Lease(A, IDLE, database, one, lambda _: None), ExitStack()
        unfinished.enter_context(stale.database.write("a"))
        one.release(A)
        wait_for(lambda: two.take(A))
        with database.write("a"):  # its row lock has gone too
            pass
        with pytest.raises(UnavailableError):
            unfinished.close()
        with pytest.raises(LostAssignmentError):
            write_once(stale)
    assert revision(database, "a") == 1


def test_workers_share_evenly_and_one_that_leaves_hands_over(url, database):
    with coordinator_at(url, "one", EVERY):
        wait_for(lambda: holdings(database) == {"one": list(VOLCANOES)})
        with coordinator_at(url, "two", EVERY | {Assignment("detect", "new"): IDLE}):
            wait_for(lambda: sorted(map(len, holdings(database).values())) == [2, 3])
            assert "new" in holdings(database)["two"]
        wait_for(lambda: holdings(database) == {"one": list(VOLCANOES)})


def test_a_thread_stuck_in_a_transaction_loses_its_volcano_and_no_other(url, database):
    inside, wake, outcome = threading.Event(), threading.Event(), []

    def stick(lease):
        try:
            with lease.watchdog.working(), lease.database.write("a"):
                inside.set()
                wake.wait()
        except UnavailableError as error:
            outcome.append(error)

    def write_and_wait(lease):
        write_once(lease)
        lease.stop.wait()

    with coordinator_at(url, "one", {A: Task(stick), Assignment("jobs", "b"): IDLE}, silent_s=2):
        assert inside.wait(60)
        with coordinator_at(url, "two", {A: Task(write_and_wait)}):
            wait_for(lambda: holdings(database) == {"one": ["b"], "two": ["a"]})
            wait_for(lambda: revision(database, "a") == 1)
            wake.set()
            wait_for(lambda: outcome)
            assert revision(database, "a") == 1


def test_a_frozen_web_role_s_row_locks_are_freed(url, database):
    with suppress(UnavailableError), joined(database, "web") as frozen, ExitStack() as unfinished:
        marked = database.fenced(lambda connection: frozen.permits(connection, None))
        unfinished.enter_context(marked.write("a"))
        with coordinator_at(url, "one", {}, silent_s=2), database.write("a"):
            pass
    assert revision(database, "a") == 1


def test_a_silent_worker_keeps_its_locks_until_another_can_do_its_work(database):
    def is_held_after_two_looks(judge):
        judge.read_holders()
        judge.read_holders()
        return A in judge.read_holders().holders

    with joined(database, "web", silent_s=0) as web, ExitStack() as stack:
        stack.enter_context(suppress(UnavailableError))
        slow = stack.enter_context(joined(database, "slow", [A]))
        assert slow.take(A)
        lease, unfinished = Lease(A, IDLE, database, slow, lambda _: None), ExitStack()
        unfinished.enter_context(lease.database.write("a"))
        assert is_held_after_two_looks(web)
        with database.write("a"):  # but not its row locks
            pass
        with pytest.raises(UnavailableError):
            unfinished.close()
        write_once(lease)
        assert revision(database, "a") == 2
        web.report(RegisteredWorker("web", "host", 1, "0", (), "", 0, frozenset([A])))
        wait_for(lambda: not is_held_after_two_looks(web))
        lease.revoke()


def test_a_thread_that_pauses_between_steps_is_not_taken_for_blocked(database):
    def pause(lease):
        with lease.watchdog.working():
            lease.stop.wait(600)

    lease = Lease(A, Task(pause), database, None, lambda _: None)
    await_waiting(lease.watchdog)
    found = {time.sleep(0.1) or lease.watchdog.look(10, 25, 1e9) for _ in range(8)}
    lease.revoke()
    assert found == {None}


def test_a_full_pool_and_a_server_that_only_reads_are_outages_like_any_other(database):
    with pytest.raises(UnavailableError, match="read-only"), database.write() as connection:
        connection.execute(text("SET TRANSACTION READ ONLY; DELETE FROM workers"))
    with pytest.raises(UnavailableError, match="connections are in use"), database.read():
        raise PoolTimeoutError


def test_only_a_changed_task_starts_afresh(url, database):
    started = []

    def note(lease):
        started.append((lease.assignment.subject, lease.task.settings))
        lease.stop.wait()

    b = Assignment("detect", "b")
    with coordinator_at(url, "one", {A: Task(note, 1), b: Task(note, 1)}) as coordinator:
        wait_for(lambda: len(started) == 2)
        coordinator.assign({A: Task(note, 1), b: Task(note, 2)}, "")
        wait_for(lambda: len(started) == 3)
    assert sorted(started) == [("a", 1), ("b", 1), ("b", 2)]


def test_without_the_database_only_ingest_goes_on_and_then_in_every_worker(url, database, postgres):
    running = set()

    def work(lease):
        running.add(lease)
        lease.stop.wait()
        running.remove(lease)

    def kinds():
        return sorted(each.assignment.kind for each in running.copy())

    tasks = {A: Task(work), Assignment("ingest", "feed"): Task(work, needs_lock=False)}
    with coordinator_at(url, "one", tasks), coordinator_at(url, "two", tasks):
        wait_for(lambda: len(holdings(database)) == 2 and kinds() == ["detect", "ingest"])
        postgres.stop()
        try:
            wait_for(lambda: kinds() == ["ingest", "ingest"])
        finally:
            postgres.start()
        wait_for(lambda: kinds() == ["detect", "ingest"])


def test_on_sqlite_a_second_worker_stands_by(tmp_path):
    url = f"sqlite:///{tmp_path}/pillan.db"
    with Database(url, VOLCANOES) as database, ExitStack() as first:
        first.enter_context(coordinator_at(url, "one", EVERY))
        wait_for(lambda: holdings(database) == {"one": list(VOLCANOES)})
        with coordinator_at(url, "two", EVERY):
            wait_for(lambda: "two" in holdings(database))
            assert holdings(database) == {"one": list(VOLCANOES), "two": []}
            first.close()
            wait_for(lambda: holdings(database) == {"two": list(VOLCANOES)})
