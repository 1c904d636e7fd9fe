"""The service's jobs. They fall due by data time, and APScheduler polls for them."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC
from functools import partial

import structlog
from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler

from pillan.alerts.live import LiveRules
from pillan.alerts.wall_clock import WallClockRules
from pillan.jobs.after_edits import rejudge_edited
from pillan.jobs.backlog import process_late_data
from pillan.jobs.clocks import ClockWatch
from pillan.jobs.consolidation import consolidate_due
from pillan.jobs.live_locating import LiveLocating
from pillan.jobs.magnitudes.sizing import LiveMagnitudes
from pillan.jobs.noise_live import LiveNoise
from pillan.jobs.reporter import Reporter
from pillan.jobs.retention import retire_old_days
from pillan.jobs.scanning import due_scans, scan_newest
from pillan.jobs.template_review import review_templates
from pillan.jobs.weather import POLL_S as WEATHER_POLL_S
from pillan.jobs.weather import WeatherFeed, wants_weather
from pillan.model.errors import PillanError
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, MINUTE_NS, format_time
from pillan.model.wording import duration
from pillan.pipeline.family_keeper import FamilyKeeper
from pillan.pipeline.workspace import Workspace
from pillan.settings.service import ArchiveSettings
from pillan.store.span_sets import ALWAYS

_POLL_S = 2.0
_RULES_POLL_S, _WALL_CLOCK_POLL_S = 1.0, 5.0
_LATE_DATA_POLL_S = 15.0
_RETENTION_POLL_S = 60.0
# One volcano's scans give way to the others' after this long.
_TURN_S = 10.0
# Jobs keep this far behind a running worker, whose last steps may not be stored yet.
_DISTANCE_NS = MINUTE_NS

_log = structlog.get_logger(__name__)


class _StoppingError(Exception):
    """Unwinds a long job. What it has committed stands."""


class Schedule:
    """Runs the archive's jobs one at a time. Scans wait while `live_is_behind()`."""

    def __init__(
        self,
        workspaces: Sequence[Workspace],
        stop: threading.Event,
        live_is_behind: Callable[[], bool],
    ) -> None:
        # It would log a warning each time that a poll finds the last one still at work.
        logging.getLogger("apscheduler").setLevel(logging.ERROR)
        self._stop = stop
        self._scheduler = BackgroundScheduler(
            timezone=UTC,
            executors={"archive": ThreadPoolExecutor(1), "rules": ThreadPoolExecutor(4)},
            job_defaults={"misfire_grace_time": None},
        )
        for workspace in workspaces:
            jobs = _ArchiveJobs(workspace, stop, live_is_behind)
            self.every(_POLL_S, jobs.run, "archive", workspace.id, executor="archive")
            self.every(_LATE_DATA_POLL_S, ClockWatch(workspace).run, "clocks", workspace.id)
            self.every(_POLL_S, partial(rejudge_edited, workspace), "edits", workspace.id)
            locating = LiveLocating(workspace, lambda: stop.is_set() or live_is_behind())
            self.every(_POLL_S, locating.run, "locations", workspace.id, executor="archive")
            rules = LiveRules(workspace.database, workspace.volcano)
            self.every(_RULES_POLL_S, rules.run, "rules", workspace.id, executor="rules")
            timed = WallClockRules(workspace.database, workspace.volcano)
            self.every(_WALL_CLOCK_POLL_S, timed.run, "feed", workspace.id, executor="rules")
            if wants_weather(workspace.volcano):
                feed = WeatherFeed(workspace.volcano, workspace.database, stop)
                self.every(WEATHER_POLL_S, feed.poll, "weather", workspace.id)

    def every(
        self,
        period_s: float,
        job: Callable[[], object],
        name: str,
        volcano_id: str,
        executor: str = "default",
    ) -> None:
        """Add a job. If it fails, that is logged and it is tried again at its next time."""
        last_failure: str | None = None

        def guarded() -> None:
            nonlocal last_failure
            try:
                if not self._stop.is_set():
                    job()
                last_failure = None
            except _StoppingError:
                pass
            except Exception as error:
                if str(error) != last_failure:
                    is_ours = not isinstance(error, PillanError)
                    _log.error(str(error), job=name, volcano=volcano_id, exc_info=is_ours)
                last_failure = str(error)

        self._scheduler.add_job(guarded, "interval", seconds=period_s, executor=executor)

    def add_retention(self, workspaces: Sequence[Workspace], settings: ArchiveSettings) -> None:
        def check_stop(_day_ns: int) -> None:
            if self._stop.is_set():
                raise _StoppingError

        def retire() -> None:
            if count := retire_old_days(workspaces, settings, check_stop):
                _log.info("removed old day files, and kept their events", files=count)

        self.every(_RETENTION_POLL_S, retire, "retention", "all", executor="archive")

    def run(self, stop: threading.Event) -> None:
        self._scheduler.start()
        stop.wait()
        self._scheduler.shutdown()


class _Stoppable(Reporter):
    def __init__(self, check_stop: Callable[[int], None]) -> None:
        self._check_stop = check_stop

    @contextmanager
    def task(self, title: str, total: int) -> Iterator[Callable[[int], None]]:
        yield self._check_stop


class _ArchiveJobs:
    def __init__(
        self, workspace: Workspace, stop: threading.Event, live_is_behind: Callable[[], bool]
    ) -> None:
        self._workspace, self._stop, self._live_is_behind = workspace, stop, live_is_behind
        self._late_data_due_s = 0.0
        self._has_reviewed = self._has_warned = False
        self._noise = LiveNoise(workspace)
        self._magnitudes = LiveMagnitudes(workspace)

    def run(self) -> None:
        workspace, began_s = self._workspace, time.monotonic()
        if not self._has_reviewed:
            review_templates(workspace, FamilyKeeper(workspace), _Stoppable(self._check_stop))
            self._has_reviewed = True
        progress = workspace.progress()
        if progress.cursor_ns is None:
            return
        until_ns = progress.cursor_ns - (0 if progress.idle else _DISTANCE_NS)
        keeper = FamilyKeeper(workspace)
        if began_s >= self._late_data_due_s:
            for span in process_late_data(workspace, keeper, until_ns, self._check_stop):
                start, end = map(format_time, span)
                _log.info("processed late data", volcano=workspace.id, start=start, end=end)
                self._warn_if_old(until_ns - span.end_ns)
            self._late_data_due_s = time.monotonic() + _LATE_DATA_POLL_S
        consolidate_due(workspace, keeper, Span(ALWAYS.start_ns, until_ns))
        if not self._live_is_behind():
            self._magnitudes.run(progress.cursor_ns, self._give_way)
            self._noise.run(until_ns, self._give_way)
            began_s = time.monotonic()
        ripe_ns = ALWAYS.end_ns if progress.idle else until_ns
        while time.monotonic() - began_s < _TURN_S and not self._live_is_behind():
            if not scan_newest(workspace, self._ripe_scans(ripe_ns), self._give_way):
                break

    def _warn_if_old(self, age_ns: int) -> None:
        if age_ns > DAY_NS and not self._has_warned:
            self._has_warned = True
            _log.warning(
                f"data came that is {duration(age_ns)} older than the latest processed, and it "
                "raises no live alert: to rehearse, use a new project or `pillan replay --now`",
                volcano=self._workspace.id,
            )

    def _ripe_scans(self, ripe_ns: int) -> dict[int, list[Span]]:
        """Leave out spans that the worker has not passed, or each would be done in slivers."""
        ripe = {
            key: [each for each in spans if each.end_ns <= ripe_ns]
            for key, spans in due_scans(self._workspace).items()
        }
        return {key: spans for key, spans in ripe.items() if spans}

    def _check_stop(self, _amount: int) -> None:
        if self._stop.is_set():
            raise _StoppingError

    def _give_way(self, amount: int) -> None:
        give_up_s = time.monotonic() + _TURN_S
        while self._live_is_behind() and time.monotonic() < give_up_s and not self._stop.wait(0.5):
            pass
        self._check_stop(amount)
