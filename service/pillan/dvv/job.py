"""The dv/v job: it correlates each day's noise, and measures the velocity change."""

import time
from collections.abc import Sequence

import structlog

from pillan.dvv.correlating import DueDay, correlate_day, correlate_due, due_days
from pillan.dvv.measuring import measure_due
from pillan.jobs.backlog import LATE_DAYS
from pillan.jobs.job import Batch, Job, Threads
from pillan.jobs.reporter import Reporter
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, SECOND_NS, floor_to, format_day
from pillan.store.span_sets import ALWAYS

_LOOK_S, _WHOLE_ARCHIVE_LOOK_S = 20.0, 3600.0
# A backfill arrives piece by piece, so its day is done again only once it has paused.
_PAUSE_NS = 10 * SECOND_NS

_log = structlog.get_logger(__name__)


class DvvJob(Job):
    name, threads = "dvv", Threads.ARCHIVE
    _due: Sequence[DueDay] = ()
    _today_ns: int | None = None
    _next_look_s = _next_whole_look_s = 0.0

    def poll(self) -> None:
        """Do one day, the newest whose end data time has passed."""
        workspace, give_way = self.workspace, self.control.give_way
        if self.control.must_wait() or (until_ns := self.settled_ns()) is None:
            return
        today_ns = floor_to(until_ns + SECOND_NS, DAY_NS)
        should_measure = today_ns != self._today_ns or (
            not self._due and time.monotonic() >= self._next_look_s
        )
        if should_measure:
            self._look(today_ns)
        if self._due:
            *self._due, day = self._due
            correlate_day(workspace, day, give_way)
            _log.info("correlated noise", volcano=workspace.id, day=format_day(day.day_ns))
            should_measure |= not self._due
        if should_measure:
            measure_due(workspace.database, workspace.volcano, Reporter(), give_way)

    def run(self, batch: Batch) -> None:
        correlate_due(self.workspace, batch.span, batch.reporter, batch.pool)
        measure_due(self.workspace.database, self.workspace.volcano, batch.reporter)

    def needs_waveforms(self, day: Span) -> bool:
        return any(each.changed_ns is None for each in due_days(self.workspace, day))

    def _look(self, today_ns: int) -> None:
        now_s, start_ns = time.monotonic(), today_ns - LATE_DAYS * DAY_NS
        if self._due or now_s >= self._next_whole_look_s:
            start_ns, self._next_whole_look_s = ALWAYS.start_ns, now_s + _WHOLE_ARCHIVE_LOOK_S
        wall_ns = time.time_ns()
        due = due_days(self.workspace, Span(start_ns, today_ns))
        self._due = [each for each in due if abs(wall_ns - (each.changed_ns or 0)) > _PAUSE_NS]
        self._today_ns, self._next_look_s = today_ns, now_s + _LOOK_S
