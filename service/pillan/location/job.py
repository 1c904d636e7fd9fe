"""The service's job that locates new events and growing families, and then relocates."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from pillan.jobs.reporter import Reporter
from pillan.location.locating import unless_idle
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS, MINUTE_NS
from pillan.pipeline.workspace import Workspace
from pillan.relocation.job import relocate_due
from pillan.store.span_sets import ALWAYS

_TURN_S, _SWEEP_S = 3.0, 600.0
_RECENT_NS = HOUR_NS
_BACKLOG = 2000


class _GivingWayError(Exception):
    """Unwinds a relocation, which has stored nothing yet."""


class _GivingWay(Reporter):
    def __init__(self, must_wait: Callable[[], bool]) -> None:
        self._must_wait = must_wait

    @contextmanager
    def task(self, title: str, total: int) -> Iterator[Callable[[int], None]]:
        yield self._advance

    def _advance(self, _amount: int) -> None:
        if self._must_wait():
            raise _GivingWayError


class LiveLocating:
    """Each turn does the newest work first. The whole record is looked through now and then."""

    def __init__(self, workspace: Workspace, must_wait: Callable[[], bool]) -> None:
        self._workspace, self._must_wait = workspace, must_wait
        self._locating = unless_idle(workspace)
        self._backlog: list[Callable[[], object]] = []
        self._sweep_due_s, self._seen = 0.0, object()

    def run(self) -> None:
        if self._locating is None or self._must_wait():
            return
        locating, progress, began_s = self._locating, self._workspace.progress(), time.monotonic()
        if progress.cursor_ns is None:
            return
        recent = Span(progress.cursor_ns - _RECENT_NS, ALWAYS.end_ns)
        if progress != self._seen:
            work = locating.due(recent, ALWAYS.end_ns if progress.idle else progress.cursor_ns)
            # The rules read the recent past again by themselves.
            self._work_off(work, began_s)
            locating.lend(recent)
            self._seen = None if work else progress
        past = Span(ALWAYS.start_ns, recent.start_ns)
        if sweeps := not self._backlog and began_s >= self._sweep_due_s:
            self._backlog = locating.due(past, limit=_BACKLOG)
            self._sweep_due_s = began_s + _SWEEP_S * (len(self._backlog) < _BACKLOG)
        if sweeps or self._backlog:
            with locating.changing(past):
                self._work_off(self._backlog, began_s)
            if not self._backlog and self._sweep_due_s > began_s:
                until_ns = ALWAYS.end_ns if progress.idle else progress.cursor_ns - MINUTE_NS
                with suppress(_GivingWayError):
                    relocate_due(self._workspace, _GivingWay(self._must_wait), until_ns)

    def _work_off(self, work: list[Callable[[], object]], began_s: float) -> None:
        while work and time.monotonic() - began_s < _TURN_S and not self._must_wait():
            work.pop(0)()
