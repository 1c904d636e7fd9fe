"""A process's place among the workers: it takes its share of the assignments, and gives them up."""

import os
import secrets
import socket
import threading
import time
from collections.abc import Iterable, Mapping

import structlog
from sqlalchemy import Connection

from pillan.jobs.failure_log import FailureLog
from pillan.model.assignment import Assignment
from pillan.model.errors import UnavailableError
from pillan.model.version import __version__
from pillan.model.wording import listed
from pillan.runtime.workers.balancing import share_out
from pillan.runtime.workers.lease import Lease, Task
from pillan.settings.workers import WorkerSettings
from pillan.store.assignments.advisory_locks import advisory_locks
from pillan.store.assignments.file_locks import file_locks
from pillan.store.assignments.locks import Locks
from pillan.store.assignments.workers import RegisteredWorker
from pillan.store.database import Database

_TURN_S, _SHORTEST_TURN_S = 1.0, 0.05
# With nobody to take over, a blocked thread has this long before another is started in its place.
_BLOCKED_ALONE_S = 60.0
# An assignment at which a thread stuck is left to the other workers for this long.
_SHUNNED_S = 600.0

_log = structlog.get_logger(__name__)


class Coordinator:
    def __init__(self, database: Database, settings: WorkerSettings, roles: Iterable[str]) -> None:
        self._database, self._settings = database, settings
        self._member = RegisteredWorker(
            "",
            socket.gethostname(),
            os.getpid(),
            __version__,
            (*sorted(roles),),
            "",
            time.time_ns(),
        )
        self._tasks: Mapping[Assignment, Task] = {}
        self._digest = ""
        self._leases: dict[Assignment, Lease] = {}
        self._shunned_until_s: dict[Assignment, float] = {}
        self._locks: Locks | None = None
        self._wake, self._is_leaving = threading.Event(), False
        self._looked_s, self._told = time.monotonic(), ""
        self.failed = threading.Event()
        """Set if a thread has ended on an error that it could not handle."""
        self.database = database.fenced(self._mark)
        """For writes that belong to no assignment. The others end them if this process freezes."""

    def assign(self, tasks: Mapping[Assignment, Task], settings_digest: str) -> None:
        """Say what this worker can do from now on."""
        self._tasks, self._digest = tasks, settings_digest

    def leave(self) -> None:
        """Make `run` hand every assignment over, and return."""
        self._is_leaving = True
        self._wake.set()
        for lease in self._leases.copy().values():
            lease.wind_down()

    def run(self) -> None:
        failures = FailureLog(_log.warning)
        while not (self._is_leaving and not self._leases):
            began_s = time.monotonic()
            try:
                self._serve()
            except UnavailableError as error:
                # A session that lasted may only have been ended, so the database gets a new try.
                had_joined = self._locks is not None and time.monotonic() - began_s > _TURN_S
                self._locks = None
                if had_joined:
                    failures.clear()
                failures.report(f"this worker holds no locks, and will ask again: {error}")
                self._told = ""
                self._end([each for each in self._leases.values() if each.locks])
                if not had_joined:
                    self._do_without_locks()
                self._pause(_SHORTEST_TURN_S if had_joined else _TURN_S)

    def _serve(self) -> None:
        self._member = self._member._replace(id=secrets.token_hex(8), holds=frozenset())
        member = self._member._replace(offers=frozenset(self._tasks), settings=self._digest)
        join = file_locks if self._database.is_sqlite else advisory_locks
        with join(self._database, member, self._settings.silent_s) as self._locks:
            self._end([each for each in self._leases.values() if not each.locks])
            while True:
                self._turn(self._locks)
                if self._is_leaving and not self._leases:
                    return
                self._pause(min(_TURN_S, self._settings.silent_s / 4))

    def _turn(self, locks: Locks) -> None:
        tasks, own_id = self._tasks_in_hand(), self._member.id
        survey = locks.read_holders()
        covered = {d for key, offers in survey.offers.items() if key != own_id for d in offers}
        self._revoke_the_stuck(covered)
        for lease in self._end([each for each in self._leases.values() if each.is_over]):
            locks.release(lease.assignment)
        now_s = time.monotonic()
        shunned = {
            assignment for assignment, until_s in self._shunned_until_s.items() if now_s < until_s
        }
        offers = frozenset(tasks.keys() - ((shunned & covered) - self._leases.keys()))
        holders = {
            d: key for d, key in survey.holders.items() if key != own_id or d in self._leases
        }
        plan = share_out({**survey.offers, own_id: offers}, holders)
        for assignment, lease in self._leases.items():
            if plan.get(assignment) != own_id or tasks[assignment].settings != lease.task.settings:
                lease.wind_down()
        for assignment in sorted(offers - holders.keys() - self._leases.keys()):
            if plan[assignment] == own_id and not self._is_leaving and locks.take(assignment):
                self._start(assignment, tasks[assignment], locks)
            if time.monotonic() - now_s > _TURN_S:  # starting many must not look like a freeze
                self._report(locks, offers)
                now_s = time.monotonic()
        self._tell()
        self._report(locks, offers)

    def _report(self, locks: Locks, offers: frozenset[Assignment]) -> None:
        held = frozenset(self._leases)
        locks.report(self._member._replace(offers=offers, holds=held, settings=self._digest))

    def _tasks_in_hand(self) -> Mapping[Assignment, Task]:
        return {} if self._is_leaving else self._tasks

    def _revoke_the_stuck(self, covered: set[Assignment]) -> None:
        # Time for which the whole process stood still says nothing about one thread.
        now_s, settings = time.monotonic(), self._settings
        elapsed_s, self._looked_s = min(now_s - self._looked_s, 2 * _TURN_S), now_s
        for assignment, lease in self._leases.items():
            blocked_s = max(settings.silent_s, 0 if assignment in covered else _BLOCKED_ALONE_S)
            if how := lease.watchdog.look(elapsed_s, blocked_s, settings.busy_s):
                _log.error(f"gave up `{assignment}`: {how}")
                self._shunned_until_s[assignment] = now_s + _SHUNNED_S
                lease.revoke()

    def _do_without_locks(self) -> None:
        tasks = self._tasks_in_hand()
        for assignment, lease in self._leases.items():
            if assignment not in tasks or tasks[assignment].settings != lease.task.settings:
                lease.revoke()
        self._end([each for each in self._leases.values() if each.is_over])
        for assignment, task in tasks.items():
            if not (task.needs_lock or assignment in self._leases):
                self._start(assignment, task, None)

    def _start(self, assignment: Assignment, task: Task, locks: Locks | None) -> None:
        self._leases[assignment] = Lease(assignment, task, self._database, locks, self._note_end)

    def _end(self, leases: list[Lease]) -> list[Lease]:
        for lease in leases:
            lease.revoke()
            del self._leases[lease.assignment]
        return leases

    def _note_end(self, has_failed: bool) -> None:
        if has_failed:
            self.failed.set()
        else:
            self._wake.set()

    def _pause(self, length_s: float) -> None:
        time.sleep(_SHORTEST_TURN_S)
        self._wake.wait(length_s - _SHORTEST_TURN_S)
        self._wake.clear()

    def _tell(self) -> None:
        subjects: dict[str, list[str]] = {}
        for kind, subject, _ in sorted(self._leases):
            subjects.setdefault(kind, []).append(subject)
        parts = [f"{kind} {listed(own)}".strip() for kind, own in subjects.items()]
        news = f"holding {'; '.join(parts)}" if parts else "standing by for the other workers"
        if self._tasks_in_hand() and news != self._told:
            _log.info(news)
        self._told = news

    def _mark(self, connection: Connection) -> None:
        if locks := self._locks:
            locks.permits(connection, None)
