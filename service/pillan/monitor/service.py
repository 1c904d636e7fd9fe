"""The live service's background roles, each in its own thread."""

import threading
import time
from collections.abc import Callable, Collection
from typing import Self

import structlog

from pillan.alerts.delivery.courier import Courier
from pillan.alerts.delivery.heartbeat import heartbeats
from pillan.alerts.delivery.receivers import distinct_receivers
from pillan.jobs.schedule import Schedule
from pillan.model.roles import Role
from pillan.monitor.follower import Follower
from pillan.monitor.ingest import Ingest
from pillan.monitor.memory import keep_trimmed
from pillan.pipeline.workspace import Workspace
from pillan.settings.project import Project
from pillan.store.archive import Archive
from pillan.store.database import Database

_STOP_WITHIN_S = 20.0

_log = structlog.get_logger(__name__)


class Service:
    """Runs between `with` and the block's end. The web role is the caller's to run."""

    def __init__(self, project: Project, database: Database, roles: Collection[Role]) -> None:
        archive = Archive(project.settings.archive.path)
        self.failed = threading.Event()
        """Set if a role has ended on an error that it could not handle."""
        self._stop = threading.Event()
        self._threads: list[threading.Thread] = []
        works = Role.DETECT in roles or Role.JOBS in roles
        workspaces = [
            Workspace.open(each, database, archive) for each in project.volcanoes if works
        ]
        self._followers = [Follower(each) for each in workspaces if Role.DETECT in roles]
        if Role.INGEST in roles:
            self._add(Role.INGEST, Ingest(project, database, archive).run)
        if works:
            self._add(Role.JOBS, keep_trimmed)
        for follower in self._followers:
            self._add(Role.DETECT, follower.run)
        if Role.JOBS in roles:
            schedule = Schedule(workspaces, self._stop, self._is_behind)
            schedule.add_retention(workspaces, project.settings.archive)
            self._add(Role.JOBS, schedule.run)
            for receiver in distinct_receivers(project.volcanoes):
                self._add(Role.JOBS, Courier(database, receiver).run)
            for heartbeat in heartbeats(database, project.volcanoes):
                self._add(Role.JOBS, heartbeat.run)

    def __enter__(self) -> Self:
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        # Work is committed whole or not at all, so a thread that hangs can be left behind.
        deadline_s = time.monotonic() + _STOP_WITHIN_S
        for thread in self._threads:
            thread.join(max(0, deadline_s - time.monotonic()))

    def _add(self, role: Role, run: Callable[[threading.Event], None]) -> None:
        def watched() -> None:
            try:
                run(self._stop)
            except Exception:
                _log.exception("a role has failed", role=role.value)
                self.failed.set()

        self._threads.append(threading.Thread(target=watched, name=role.value, daemon=True))

    def _is_behind(self) -> bool:
        return any(follower.is_behind for follower in self._followers)
