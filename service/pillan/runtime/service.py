"""The live service's background roles, as one worker among any number."""

import hashlib
import threading
from collections.abc import Callable, Collection
from contextlib import ExitStack
from functools import partial
from typing import Self

import structlog

from pillan.model.roles import Role
from pillan.runtime.ingest import NO_FEED, feeds_of
from pillan.runtime.memory import keep_trimmed
from pillan.runtime.scheduler.pools import JobPools
from pillan.runtime.storage_monitor import StorageMonitor
from pillan.runtime.workers.coordinator import Coordinator
from pillan.runtime.workers.tasks import TaskFactory
from pillan.settings.project import Project
from pillan.store.archive import Archive
from pillan.store.database import Database

_STOP_WITHIN_S = 15.0
_METADATA_POLL_S = 5.0

_log = structlog.get_logger(__name__)


class Service:
    """Runs between `with` and the block's end. The web role is the caller's to run."""

    def __init__(self, project: Project, database: Database, roles: Collection[Role]) -> None:
        self._database, self._roles = database, roles
        archive = Archive(project.settings.archive.path)
        self.storage = StorageMonitor(project, database, archive, roles)
        self._coordinator = Coordinator(database, project.settings.workers, roles)
        self._task_factory = TaskFactory(archive, JobPools(database))
        self._stop, self._started = threading.Event(), ExitStack()
        self._assigning = threading.Lock()
        self.failed = self._coordinator.failed
        """Set if a role has ended on an error that it could not handle."""
        self.database = self._coordinator.database
        """For the web role."""
        self.reload(project)

    def reload(self, project: Project) -> None:
        """Go on with other settings. Only the assignments that they change start afresh."""
        if Role.INGEST in self._roles and not feeds_of(project):
            _log.warning(NO_FEED)
        for database in (self._database, self.database):
            database.enter(project.settings.volcanoes)
        self.storage.reload(project)
        self._project = project
        self._digest = _digest(project)
        self._assign()

    def __enter__(self) -> Self:
        self._started.enter_context(self.storage.running())
        if Role.JOBS in self._roles:
            self._started.enter_context(self._task_factory.pools.running())
        if Role.DETECT in self._roles or Role.JOBS in self._roles:
            self._start("memory", partial(keep_trimmed, self._stop))
            self._start("metadata", self._follow_metadata)
        self._coordinator_thread = self._start("coordinator", self._coordinator.run)
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._coordinator.leave()
        # Work is committed whole or not at all, so a thread that hangs can be left behind.
        self._coordinator_thread.join(_STOP_WITHIN_S)
        self._started.close()

    def _assign(self) -> None:
        project = self._project
        tasks = self._task_factory.tasks(project, self._roles)
        with self._assigning:
            if project is self._project:
                self._coordinator.assign(tasks, self._digest)

    def _follow_metadata(self) -> None:
        """A volcano's assignments start afresh when one of its metadata files changes."""
        while not self._stop.wait(_METADATA_POLL_S):
            self._assign()

    def _start(self, name: str, run: Callable[[], None]) -> threading.Thread:
        def watched() -> None:
            try:
                run()
            except Exception:
                _log.exception("a role has failed", thread=name)
                self.failed.set()

        thread = threading.Thread(target=watched, name=name, daemon=True)
        thread.start()
        return thread


def _digest(project: Project) -> str:
    shared = {"volcanoes", "archive"}  # but the archive may be mounted elsewhere on each machine
    text = project.settings.model_dump_json(include=shared, exclude={"archive": {"path"}})
    return hashlib.sha256(text.replace(str(project.folder), "").encode()).hexdigest()[:8]
