"""The running service fills its own gaps. The detection job then processes what came."""

import time
from collections import defaultdict
from typing import NamedTuple

import structlog
from sqlalchemy import func, select

from pillan.backfill.choosing import open_source
from pillan.backfill.fdsn_client import BusyError
from pillan.backfill.filling import Filler, days_of
from pillan.backfill.source import Want, WaveformSource
from pillan.jobs.job import Job, JobControl
from pillan.model.errors import PillanError
from pillan.model.spans import Span, subtract
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, to_ns
from pillan.model.wording import duration, listed
from pillan.pipeline.workspace import Workspace
from pillan.settings.project import VolcanoSettings
from pillan.store.span_sets import SpanSet
from pillan.store.tables import coverage

_TURN_S = 20.0
_REMEMBERED_CHANNEL_NS = 30 * DAY_NS
_RETRY_NS = (10 * MINUTE_NS, DAY_NS)
_FAILURE_WAIT_NS = (2 * MINUTE_NS, HOUR_NS)

_log = structlog.get_logger(__name__)


class _Deferred(NamedTuple):
    want: Want
    until_ns: int


class BackfillJob(Job):
    """Each poll works for a short turn, newest day first, and never waits out a failure."""

    name, period_s = "backfill", 60.0

    def __init__(self, workspace: Workspace, control: JobControl | None = None) -> None:
        super().__init__(workspace, control)
        self._source: WaveformSource | None = None
        self._deferred: list[_Deferred] = []
        self._resting_until_ns = self._polled_ns = self._failures = 0

    @staticmethod
    def is_enabled(settings: VolcanoSettings) -> bool:
        return settings.backfill.automatic

    def poll(self, now_ns: int | None = None) -> None:
        now_ns = time.time_ns() if now_ns is None else now_ns
        if now_ns < self._polled_ns:  # the clock has been set back, which would prolong each wait
            self._resting_until_ns, self._deferred = 0, []
        self._polled_ns = now_ns
        if now_ns < self._resting_until_ns:
            return
        try:
            self._take_turn(now_ns)
        except PillanError as error:
            least_ns, most_ns = _FAILURE_WAIT_NS
            asked_ns = to_ns(error.wait_s) if isinstance(error, BusyError) else 0
            wait_ns = max(min(least_ns * 2**self._failures, most_ns), min(asked_ns, DAY_NS))
            self._resting_until_ns, self._failures = now_ns + wait_ns, self._failures + 1
            raise
        self._failures = 0

    def _take_turn(self, now_ns: int) -> None:
        if not (wanted := self._gaps(now_ns)):
            return
        self._source = self._source or open_source(
            self.workspace, None, self._pause, _log.warning, attempts=1
        )
        filler, ends_s = Filler(self.workspace, self._source), time.monotonic() + _TURN_S
        days = reversed(days_of(wanted))
        for wants in (each for day in days for each in reversed(filler.chunks(wanted, day))):
            for want in filler.fill(wants):
                # The wait grows with the gap's age, so a dead station costs few requests.
                wait_ns = min(max(now_ns - want.span.end_ns, _RETRY_NS[0]), _RETRY_NS[1])
                self._deferred.append(_Deferred(want, now_ns + wait_ns))
            if self.control.stop.is_set() or time.monotonic() > ends_s:
                break
        if filled := +filler.tally.filled:
            _log.info(
                f"filled {duration(filled.total())} of {listed(sorted(filled))}",
                volcano=self.workspace.id,
                source=self._source.name,
            )

    def _gaps(self, now_ns: int) -> dict[str, list[Span]]:
        """Return what the triggers have not seen, behind the worker, and is due to be asked for.

        So it opens no day file that has no gap, and fetches no day again that has been retired.
        """
        workspace, settings = self.workspace, self.workspace.settings.backfill
        if (cursor_ns := workspace.progress().cursor_ns) is None:
            return {}
        step_ns = max(MINUTE_NS, to_ns(60 * settings.delay_min))
        # The end moves in steps, or a silent station would be asked for at every poll.
        end_ns = min(cursor_ns, (now_ns - to_ns(60 * settings.delay_min)) // step_ns * step_ns)
        self._deferred = [each for each in self._deferred if each.until_ns > now_ns]
        not_due = defaultdict(list)
        for (channel, span), _ in self._deferred:
            not_due[channel].append(span)
        with workspace.database.read() as connection:
            first = select(func.min(coverage.c.start_time)).filter_by(volcano=workspace.id)
            start_ns = end_ns - to_ns(86_400 * settings.look_back_days)
            window = Span(max(start_ns, connection.scalar(first) or end_ns), end_ns)
            found = {}
            for channel in workspace.channels(Span(end_ns - _REMEMBERED_CHANNEL_NS, end_ns)):
                seen = SpanSet(connection, coverage, volcano=workspace.id, channel=channel)
                if gaps := subtract([window], seen.within(window) + not_due[channel]):
                    found[channel] = gaps
        return found

    def _pause(self, wait_s: float, _reason: str | None) -> None:
        self.control.stop.wait(wait_s)
