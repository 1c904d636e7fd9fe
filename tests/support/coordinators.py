"""Workers inside the test's process, with tasks that the test makes up."""

import sys
import threading
from contextlib import contextmanager

from sqlalchemy import select

from pillan.runtime.workers.coordinator import Coordinator
from pillan.settings.workers import WorkerSettings
from pillan.store.assignments.workers import members
from pillan.store.database import Database
from pillan.store.tables import volcanoes
from tests.support.commands import wait_for

VOLCANOES = ("a", "b", "c", "d")


@contextmanager
def coordinator_at(url, name, tasks, **settings):
    """`name` stands in for the worker's roles, so that the roster shows it."""
    with Database(url, VOLCANOES, lazy=True) as database:
        coordinator = Coordinator(database, WorkerSettings(**settings), [name])
        coordinator.assign(tasks, "")
        thread = threading.Thread(target=coordinator.run, daemon=True)
        thread.start()
        try:
            yield coordinator
        finally:
            coordinator.leave()
            thread.join(30)
        assert not thread.is_alive()
        assert not coordinator.failed.is_set()


def await_waiting(watch):
    """Return once its threads have reached their waits. One starved on the way looks blocked."""

    def places():
        return {sys._current_frames()[each].f_code.co_name for each in watch._activities.copy()}

    wait_for(lambda: places() == {"wait"}, every_s=0.01)


def holdings(database):
    with database.read() as connection:
        return {
            each.roles[0]: sorted(d.subject for d in each.holds) for each in members(connection)
        }


def revision(database, volcano_id):
    """Return how many writes about a volcano have committed."""
    with database.read() as connection:
        return connection.scalar(select(volcanoes.c.revision).filter_by(id=volcano_id))
