"""Every process watches the archive and the database, and one on each machine tells of a fault."""

import fcntl
import os
import socket
import threading
import time
import weakref
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import structlog

from pillan.alerts.alert import Change, Transition
from pillan.alerts.delivery import outbox
from pillan.alerts.delivery.direct import DirectSender
from pillan.alerts.delivery.receivers import Receiver, distinct_receivers
from pillan.alerts.facts.causes import STORAGE, Storage, StorageFault, StorageOutage, StorageState
from pillan.alerts.facts.notes import Reason
from pillan.alerts.rules.storage import Outage
from pillan.alerts.storage import open_alert
from pillan.files.locks import try_lock
from pillan.jobs.failure_log import FailureLog
from pillan.model.errors import UnavailableError
from pillan.model.roles import Role
from pillan.model.time import to_ns
from pillan.runtime.ingest import feeds_of
from pillan.runtime.probes import Probe, try_archive, try_database
from pillan.settings.project import Project
from pillan.store.archive import Archive
from pillan.store.assignments import workers as registry
from pillan.store.database import Database

PERIOD_S = 5.0
LASTING_S = 45.0
"""A restart of the database, or a long transaction, is over sooner."""
SOUND_S = 30.0
"""A fault is over after this long without it."""

_PATIENCE_S = 20.0
# An outage within this long of the last doubles the time that closes it, up to the same.
_RELAPSE_S = 1800.0
_OWNER_SILENT_S = 60.0

_log = structlog.get_logger(__name__)


@dataclass
class _Trouble:
    failing_s: float = 0.0
    """Summed, so that a fault that comes and goes is told too."""
    last_s: float = 0.0


class StorageMonitor:
    """`judge` never waits for a disk, the database or the log. `store` may, in its own thread."""

    def __init__(
        self, project: Project, database: Database, archive: Archive, roles: Collection[Role]
    ) -> None:
        self.project, self._database = project, database
        self._is_ingest = Role.INGEST in roles
        self._worker = f"{socket.gethostname()}:{os.getpid()}"
        self._probes = {
            Storage.ARCHIVE: Probe(lambda: try_archive(archive, self._is_writer), _PATIENCE_S),
            Storage.DATABASE: Probe(partial(try_database, database), _PATIENCE_S),
        }
        self._turn = _FolderLock(project.folder)
        self._stop, self._changing = threading.Event(), threading.Lock()
        self._senders: dict[tuple[str, str], DirectSender] = {}
        self._troubles: dict[Storage, _Trouble] = {}
        self._judged_s = self._sound_since_s = time.monotonic()
        self._closed_s, self._closes_after_s = -_RELAPSE_S, SOUND_S
        self._open: Outage | None = None
        self._unstored: list[Outage] = []
        self.faults: tuple[StorageFault, ...] = ()
        """Those that have lasted, and were there at the last look."""

    @contextmanager
    def running(self) -> Iterator[None]:
        for work in (lambda: self.judge(self.look(), time.monotonic()), self.store):
            threading.Thread(target=self._repeat, args=(work,), name="storage", daemon=True).start()
        try:
            yield
        finally:
            self.close()

    def close(self) -> None:
        self._stop.set()
        self._turn.release()

    def look(self) -> dict[Storage, StorageState]:
        return {part: fault for part, probe in self._probes.items() if (fault := probe.fault())}

    def judge(self, found: Mapping[Storage, StorageState], now_s: float) -> None:
        """Take what a look found at `now_s`, by the monotonic clock, and tell what is news."""
        with self._changing:
            self._follow(found, now_s)
            failing_s = {part: self._troubles[part].failing_s for part in found}
            faults = tuple(StorageFault(*each) for each in found.items())
            self.faults = tuple(each for each in faults if failing_s[each.part] >= LASTING_S)
            told = {each.part for each in self._open.cause.faults} if self._open else set()
            if any(each.part not in told for each in self.faults):
                self._announce(faults, max(failing_s.values()), now_s)
            elif self._open and now_s - self._sound_since_s >= self._closes_after_s:
                level, reason = self._open.cause.level, Reason.STORAGE_SOUND
                self._tell(self._open, Transition.closing(time.time_ns(), STORAGE, level, reason))
                self._open, self._closed_s = None, now_s
                self._turn.release()

    def store(self) -> None:
        """Put the outages on record, and take over one that a process left open when it ended."""
        for outage in list(self._unstored):
            if outage.store(self._database, self.project.volcanoes, time.time_ns()):
                self._unstored.remove(outage)
        if not self._unstored:
            self._take_over()

    @property
    def _is_writer(self) -> bool:
        return self._is_ingest and bool(feeds_of(self.project))

    def _follow(self, found: Mapping[Storage, StorageState], now_s: float) -> None:
        elapsed_s, self._judged_s = min(now_s - self._judged_s, SOUND_S), now_s
        for part in found:
            trouble = self._troubles.setdefault(part, _Trouble())
            trouble.failing_s += elapsed_s
            trouble.last_s = self._sound_since_s = now_s
        self._troubles = {k: t for k, t in self._troubles.items() if now_s - t.last_s < SOUND_S}

    def _announce(self, faults: tuple[StorageFault, ...], failing_s: float, now_s: float) -> None:
        cause = StorageOutage(observed=len(faults), faults=faults, worker=self._worker)
        if self._open:
            self._tell(self._open, Transition.of_cause(Change.ESCALATED, time.time_ns(), cause))
        elif not self._receivers(cause) or self._turn.take():
            is_relapse = now_s - self._closed_s < _RELAPSE_S
            longer_s = min(2 * self._closes_after_s, _RELAPSE_S)
            self._closes_after_s = longer_s if is_relapse else SOUND_S
            self._open = outage = Outage([])
            since_ns = time.time_ns() - to_ns(failing_s)
            self._tell(outage, Transition.of_cause(Change.OPENED, since_ns, cause))
            self._unstored.append(outage)

    def _tell(self, outage: Outage, transition: Transition) -> None:
        outage.transitions.append(transition)
        for receiver in self._receivers(outage.cause):
            self._send(outage, receiver)
        said = f"storage alert {transition.change}: {transition.message}"
        log = _log.info if transition.change is Change.CLOSED else _log.error
        threading.Thread(target=log, args=(said,), name="storage", daemon=True).start()

    def _receivers(self, cause: StorageOutage) -> list[Receiver]:
        every = distinct_receivers(self.project.volcanoes)
        return [each for each in every if each.settings.min_level.rank <= cause.level.rank]

    def _send(self, outage: Outage, receiver: Receiver) -> None:
        if (key := (receiver.name, receiver.volcanoes[0].id)) not in self._senders:
            self._senders[key] = DirectSender(receiver, self._stop)
        self._senders[key].add(outage.message_for(receiver, time.time_ns()))

    def _take_over(self) -> None:
        volcanoes = self.project.volcanoes
        with self._database.read() as connection:
            if (outage := Outage.left_open(connection, volcanoes[0])) is None:
                return
            live = {m.name for m in registry.members(connection) if m.silent_s < _OWNER_SILENT_S}
            rows = filter(None, (open_alert(connection, each.id, STORAGE) for each in volcanoes))
            told = {(n, row.volcano) for row in rows for n in outbox.addressed(connection, row.id)}
        # Only a process that writes to the archive can see that it takes writes again.
        is_on_archive = any(each.part is Storage.ARCHIVE for each in outage.cause.faults)
        can_judge = self._is_writer or not (is_on_archive and feeds_of(self.project))
        if not can_judge or outage.cause.worker in live - {self._worker}:
            return
        with self._changing:
            if not self._unstored and self._turn.take():
                self._open, self._sound_since_s = outage, self._judged_s
                self._unstored.append(outage)
                for each in self._receivers(outage.cause):
                    if (each.name, each.volcanoes[0].id) not in told:
                        self._send(outage, each)

    def reload(self, project: Project) -> None:
        """Messages that wait follow their receiver to a mended URL."""
        with self._changing:
            self.project = project
            for each in distinct_receivers(project.volcanoes):
                if sender := self._senders.get((each.name, each.volcanoes[0].id)):
                    sender.receiver = each

    def _repeat(self, work: Callable[[], None]) -> None:
        failures = FailureLog(_log.error)
        while not self._stop.is_set():
            with (
                failures.catching("the watch on the archive and the database will try again: "),
                suppress(UnavailableError),
            ):
                work()
            self._stop.wait(PERIOD_S)


class _FolderLock:
    """Chooses one of the processes that share a project folder. It writes nothing."""

    def __init__(self, folder: Path) -> None:
        self._descriptor = os.open(folder, os.O_RDONLY)
        weakref.finalize(self, os.close, self._descriptor)

    def take(self) -> bool:
        try:
            return try_lock(self._descriptor)
        except OSError:
            # Where folders cannot be locked, as on NFS, telling twice is better than never.
            return True

    def release(self) -> None:
        with suppress(OSError):
            fcntl.flock(self._descriptor, fcntl.LOCK_UN)
