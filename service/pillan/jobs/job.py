"""One volcano's turn at the live jobs that read the archive."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import structlog

from pillan.dvv.job import LiveNoise
from pillan.jobs.backlog import process_late_data
from pillan.jobs.families.consolidation import consolidate_due
from pillan.jobs.families.dense_swarms import found_swarm_families
from pillan.jobs.reporter import Reporter
from pillan.jobs.templates.review import review_templates
from pillan.jobs.templates.scanning import due_scans, scan_newest
from pillan.magnitudes.job import LiveMagnitudes
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, format_time
from pillan.model.wording import duration
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.workspace import Workspace
from pillan.store.progress import Progress
from pillan.store.span_sets import ALWAYS

_LATE_DATA_POLL_S = 15.0
# One volcano's scans give way to the others' after this long.
_TURN_S = 10.0
# Jobs keep this far behind a running worker, whose last steps may not be stored yet.
_DISTANCE_NS = MINUTE_NS
_PRESENT_NS = HOUR_NS

_log = structlog.get_logger(__name__)


class StoppingError(Exception):
    """Unwinds a long job. What it has committed stands."""


class _Stoppable(Reporter):
    def __init__(self, check_stop: Callable[[int], None]) -> None:
        self._check_stop = check_stop

    @contextmanager
    def task(self, title: str, total: int) -> Iterator[Callable[[int], None]]:
        yield self._check_stop


class ArchiveJobs:
    """Scans, magnitudes and noise wait while `live_is_behind()`."""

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
            review_templates(workspace, FamilyTracker(workspace), _Stoppable(self._check_stop))
            self._has_reviewed = True
        progress = workspace.progress()
        if progress.cursor_ns is None:
            return
        until_ns = _settled_ns(progress)
        tracker = FamilyTracker(workspace)
        if began_s >= self._late_data_due_s:
            for span in process_late_data(workspace, tracker, until_ns, self._check_stop):
                start, end = map(format_time, span)
                _log.info("processed late data", volcano=workspace.id, start=start, end=end)
                self._warn_if_old(until_ns - span.end_ns)
            self._late_data_due_s = time.monotonic() + _LATE_DATA_POLL_S
        consolidate_due(workspace, tracker, Span(ALWAYS.start_ns, until_ns))
        past = Span(ALWAYS.start_ns, until_ns - _PRESENT_NS)
        found_swarm_families(workspace, tracker, past, self._check_stop)
        if not self._live_is_behind():
            self._magnitudes.run(progress.cursor_ns, self._give_way)
            self._noise.run(until_ns, self._give_way)
            began_s = time.monotonic()
        ripe_ns = ALWAYS.end_ns if progress.idle else until_ns
        while time.monotonic() - began_s < _TURN_S and not self._live_is_behind():
            if not scan_newest(workspace, self._ripe_scans(ripe_ns), self._give_way):
                break

    def count_swarms(self) -> None:
        """It is a job of its own, since `run` may spend hours on back-fill."""
        workspace = self._workspace
        until_ns = _settled_ns(workspace.progress())
        present = Span(until_ns - _PRESENT_NS, until_ns)
        found_swarm_families(workspace, FamilyTracker(workspace), present, self._check_stop)

    def _warn_if_old(self, age_ns: int) -> None:
        if age_ns > DAY_NS and not self._has_warned:
            self._has_warned = True
            _log.warning(
                f"data came that is {duration(age_ns)} older than the latest processed, and it "
                "alerts only if its crisis goes on: to rehearse, use a new project or "
                "`pillan replay --now`",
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
            raise StoppingError

    def _give_way(self, amount: int) -> None:
        give_up_s = time.monotonic() + _TURN_S
        while self._live_is_behind() and time.monotonic() < give_up_s and not self._stop.wait(0.5):
            pass
        self._check_stop(amount)


def _settled_ns(progress: Progress) -> int:
    return (progress.cursor_ns or 0) - (0 if progress.idle else _DISTANCE_NS)
