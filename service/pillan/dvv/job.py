"""The noise job in the running service."""

import time
from collections.abc import Callable

import structlog

from pillan.dvv.correlating import DueDay, correlate_day, due_days
from pillan.dvv.measuring import measure_due
from pillan.jobs.backlog import LATE_DAYS
from pillan.jobs.reporter import Reporter
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, SECOND_NS, floor_to, format_day
from pillan.pipeline.workspace import Workspace
from pillan.store.span_sets import ALWAYS

_POLL_S, _WHOLE_ARCHIVE_POLL_S = 20.0, 3600.0
# A backfill arrives piece by piece, so its day is done again only once it has paused.
_PAUSE_NS = 10 * SECOND_NS

_log = structlog.get_logger(__name__)


class LiveNoise:
    """Does one day at a turn, newest first, once data time has passed its end."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._due: list[DueDay] = []
        self._today_ns: int | None = None
        self._poll_s = self._whole_archive_poll_s = 0.0

    def run(self, until_ns: int, on_step: Callable[[int], None]) -> None:
        workspace, today_ns = self._workspace, floor_to(until_ns + SECOND_NS, DAY_NS)
        should_measure = today_ns != self._today_ns or (
            not self._due and time.monotonic() >= self._poll_s
        )
        if should_measure:
            self._look(today_ns)
        if self._due:
            day = self._due.pop()
            correlate_day(workspace, day, on_step)
            _log.info("correlated noise", volcano=workspace.id, day=format_day(day.day_ns))
            should_measure |= not self._due
        if should_measure:
            measure_due(workspace.database, workspace.volcano, Reporter(), on_step)

    def _look(self, today_ns: int) -> None:
        now_s, start_ns = time.monotonic(), today_ns - LATE_DAYS * DAY_NS
        if self._due or now_s >= self._whole_archive_poll_s:
            start_ns, self._whole_archive_poll_s = ALWAYS.start_ns, now_s + _WHOLE_ARCHIVE_POLL_S
        wall_ns = time.time_ns()
        due = due_days(self._workspace, Span(start_ns, today_ns))
        self._due = [each for each in due if abs(wall_ns - (each.changed_ns or 0)) > _PAUSE_NS]
        self._today_ns, self._poll_s = today_ns, now_s + _POLL_S
