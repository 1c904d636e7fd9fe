"""The feeds into the archive. It uses the database, and can do without it."""

import threading
import time
from contextlib import suppress
from functools import partial

import structlog

from pillan.formats.miniseed import decode
from pillan.model.channel import Station
from pillan.model.clock import Clock
from pillan.model.errors import InputError, PillanError, UnavailableError
from pillan.model.feed_address import FeedAddress
from pillan.runtime.admission import Admission, ClockFindings
from pillan.runtime.resume import PositionFile, resume_times
from pillan.runtime.workers.watchdog import Watchdog
from pillan.seedlink.client import FeedClient
from pillan.settings.project import Project
from pillan.store.archive import Archive
from pillan.store.assignments.locks import LostAssignmentError
from pillan.store.clock_faults import ongoing_clock_faults
from pillan.store.database import Database
from pillan.store.feed_status import FeedState, LastPacket, last_arrivals, report_feeds

NO_FEED = "no feed is named, so nothing new will come: set seedlink.servers"

_REPORTS_PER_S, _LONGEST_REPORT_PERIOD_S = 4, 5.0
_REVIEW_PERIOD_S = _RESUME_LIFE_S = 1.0
_RESTORE_S = 3.0
_COMPLAINT_PERIOD_S = 60.0

_log = structlog.get_logger(__name__)


class Ingest:
    """One connection to each server, or to `only_server`, however many volcanoes share it."""

    def __init__(
        self,
        project: Project,
        database: Database,
        archive: Archive,
        only_server: str | None = None,
        watchdog: Watchdog | None = None,
    ) -> None:
        self._database, self._archive, self._watchdog = database, archive, watchdog or Watchdog()
        feeds = feeds_of(project)
        self._report_period_s = min(max(len(feeds) / _REPORTS_PER_S, 1.0), _LONGEST_REPORT_PERIOD_S)
        self._lock = threading.Lock()
        self._states: dict[str, FeedState] = {}
        self._arrivals: dict[str, LastPacket] = {}
        self._findings = ClockFindings()
        self._admissions = {
            server: Admission(archive, project.volcanoes, Clock(), self._note_arrival)
            for server in feeds
            if only_server in (None, server)
        }
        self._fed: dict[str, LastPacket] = {}
        """As `_arrivals`, with those that have been reported, by earlier runs too."""
        self._began_ns = time.time_ns()
        self._resume: tuple[float, dict[str, int], int | None] | None = None
        self._complained_s: dict[str, float] = {}
        self._clients = [
            FeedClient(
                FeedAddress.parse(server).address,
                stations,
                timeout_s=timeout_s,
                resume_ns=self._resume_ns,
                on_record=partial(self._keep, server),
                on_state=partial(self._note_state, server),
                tls=FeedAddress.parse(server).tls,
                positions=PositionFile(archive, server),
            )
            for server, (stations, timeout_s) in feeds.items()
            if only_server in (None, server)
        ]

    def run(self, stop: threading.Event) -> None:
        if not self._clients:
            _log.warning(NO_FEED)
            return
        # A database that hangs must not hold up the feeds.
        restoring = threading.Thread(target=self._restore, name="feed", daemon=True)
        restoring.start()
        restoring.join(_RESTORE_S)
        threads = [
            threading.Thread(target=client.run, args=(stop,), name="feed", daemon=True)
            for client in self._clients
        ]
        reviewing = threading.Thread(target=self._review, args=(stop,), name="feed", daemon=True)
        threads.append(reviewing)
        for thread in threads:
            thread.start()
        while not stop.wait(self._report_period_s):
            if not (reviewing.is_alive() or stop.is_set()):
                raise RuntimeError("the review of held packets has failed")
            self._report()
        for thread in threads:
            thread.join()

    def _restore(self) -> None:
        with suppress(PillanError), self._database.read() as connection:
            reported, faults = last_arrivals(connection), ongoing_clock_faults(connection)
            for admission in self._admissions.values():
                admission.restore(reported, faults)
            with self._lock:
                self._fed = reported | self._fed

    def _keep(self, server: str, record: bytes) -> None:
        # A full disk is not caught here: the client then reconnects, and asks for the data again.
        try:
            with self._watchdog.working():
                if segment := decode(record):
                    self._admissions[server].offer(segment, record)
        except InputError as error:
            self._complain(server, f"skipped a packet from {server}: {error}")

    def _note_arrival(self, channel: str, end_ns: int) -> None:
        with self._lock:
            self._arrivals[channel] = self._fed[channel] = LastPacket(end_ns, time.time_ns())

    def _resume_ns(self, station: str) -> int | None:
        if self._resume is None or time.monotonic() - self._resume[0] > _RESUME_LIFE_S:
            found = resume_times(self._archive, time.time_ns(), self._fed, self._began_ns)
            self._resume = (time.monotonic(), *found)
        return self._resume[1].get(station, self._resume[2])

    def _note_state(self, server: str, connected: bool, detail: str) -> None:
        with self._lock:
            self._states[server] = FeedState(connected, detail)
        if connected:
            _log.info(detail, feed=server)
        else:
            self._admissions[server].note_disconnection()
            _log.warning(f"the feed is unreachable and will be tried again: {detail}", feed=server)

    def _review(self, stop: threading.Event) -> None:
        """Held packets wait for this, so it shares no thread with the database."""
        while not stop.wait(_REVIEW_PERIOD_S):
            for server, admission in self._admissions.items():
                try:
                    findings = admission.review()
                except UnavailableError as error:
                    self._complain(server, str(error))
                else:
                    with self._lock:
                        self._findings.update(findings)

    def _report(self) -> None:
        with self._lock:
            states, arrivals, self._arrivals = dict(self._states), self._arrivals, {}
            findings, self._findings = self._findings, ClockFindings()
        try:
            with self._database.write() as connection:
                report_feeds(connection, states, arrivals, time.time_ns())
                findings.store(connection)
            return
        except LostAssignmentError:
            pass  # the feed is another worker's to report
        except UnavailableError as error:
            self._complain("database", f"archiving goes on without the database: {error}")
            with self._lock:
                self._arrivals = arrivals | self._arrivals
        with self._lock:
            findings.update(self._findings)
            self._findings = findings

    def _complain(self, about: str, message: str) -> None:
        now_s = time.monotonic()
        if (
            about not in self._complained_s
            or now_s - self._complained_s[about] > _COMPLAINT_PERIOD_S
        ):
            self._complained_s[about] = now_s
            _log.warning(message)


def feeds_of(project: Project) -> dict[str, tuple[list[Station], float]]:
    """Return, by server, the stations to ask for and the shortest timeout that anyone set."""
    feeds: dict[str, tuple[list[Station], float]] = {}
    for volcano in project.volcanoes:
        seedlink = volcano.settings.seedlink
        for server in seedlink.servers:
            stations, timeout_s = feeds.get(server, ([], seedlink.timeout_s))
            feeds[server] = ([*stations, *volcano.stations], min(timeout_s, seedlink.timeout_s))
    return feeds
