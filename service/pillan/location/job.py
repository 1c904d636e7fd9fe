"""The job that locates new events and growing families."""

import time
from collections.abc import Callable
from functools import cached_property

from pillan.jobs.job import Batch, Job, Threads
from pillan.location.locating import Locating
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS, MINUTE_NS
from pillan.science.location.search import RejectedError
from pillan.settings.project import VolcanoSettings
from pillan.store.progress import Progress
from pillan.store.span_sets import ALWAYS

_TURN_S, _SWEEP_S = 3.0, 600.0
_RECENT_NS = HOUR_NS
_BACKLOG = 2000
_DATA_NS_PER_EVENT = 2 * MINUTE_NS
"""Locating an event takes about as long as detecting on this much data."""

_Work = list[Callable[[], object]]


class LocationJob(Job):
    name, threads = "locations", Threads.ARCHIVE
    _backlog: _Work | None = None
    _next_sweep_s = 0.0
    _done_at: Progress | None = None

    @staticmethod
    def is_enabled(settings: VolcanoSettings) -> bool:
        return settings.location.enabled

    def poll(self) -> None:
        """Do the newest work first. The whole record is looked through now and then."""
        if (locating := self._locating) is None or self.control.must_wait():
            return
        progress, began_s = self.workspace.progress(), time.monotonic()
        if progress.cursor_ns is None:
            return
        recent = Span(progress.cursor_ns - _RECENT_NS, ALWAYS.end_ns)
        if progress != self._done_at:
            work = locating.due(recent, ALWAYS.end_ns if progress.idle else progress.cursor_ns)
            # The rules read the recent past again by themselves.
            self._work_off(work, began_s)
            locating.lend(recent)
            self._done_at = None if work else progress
        past = Span(ALWAYS.start_ns, recent.start_ns)
        if self._backlog is None and began_s >= self._next_sweep_s:
            self._backlog = locating.due(past, limit=_BACKLOG)
            self._next_sweep_s = began_s + _SWEEP_S * (len(self._backlog) < _BACKLOG)
        if self._backlog is not None:
            with locating.changing(past):
                self._work_off(self._backlog, began_s)
            self._backlog = self._backlog or None

    def run(self, batch: Batch) -> None:
        """A broken model file costs only the locations."""
        if (locating := self._locating) is None:
            return
        try:
            with locating.changing(ALWAYS):
                family_ids, event_ids = locating.due_ids(batch.span)
                pool = batch.pool.for_data(len(event_ids) * _DATA_NS_PER_EVENT)
                if count := len(family_ids) + len(event_ids):
                    with batch.reporter.task("Locating", count) as advance:
                        for family_id in family_ids:
                            locating.family(family_id)
                            advance(1)
                        locating.events(event_ids, pool, advance)
            if locating.doubt:
                batch.reporter.warn(f"Locations are held back. {locating.doubt}")
        except InputError as error:
            batch.reporter.warn(f"Nothing is located. {error}")

    @cached_property
    def _locating(self) -> Locating | None:
        try:
            return Locating(self.workspace)
        except RejectedError:  # `pillan check` and `pillan locate` say why
            return None

    def _work_off(self, work: _Work, began_s: float) -> None:
        while work and time.monotonic() - began_s < _TURN_S and not self.control.must_wait():
            work.pop(0)()
