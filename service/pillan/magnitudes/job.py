"""The job that gives events their magnitudes."""

import time

from pillan.jobs.job import Batch, Job, Threads
from pillan.magnitudes.sizing import Sizer, give_magnitudes, give_relative
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS, MINUTE_NS
from pillan.settings.project import VolcanoSettings
from pillan.store.span_sets import ALWAYS

_TURN_S, _SWEEP_S, _SWEEP_REST = 5.0, 30.0, 100


class MagnitudeJob(Job):
    name, period_s, threads = "magnitudes", 10.0, Threads.ARCHIVE
    _next_sweep_s = 0.0

    @staticmethod
    def is_enabled(settings: VolcanoSettings) -> bool:
        return settings.magnitude.enabled

    def poll(self) -> None:
        """Look at the last hour, and at the whole catalogue for 1 % of the time at most."""
        workspace, began_s = self.workspace, time.monotonic()
        if self.control.must_wait() or (cursor_ns := workspace.progress().cursor_ns) is None:
            return
        is_sweep = began_s >= self._next_sweep_s
        # By a minute after its onset, an event's windows are in the archive.
        span = Span(ALWAYS.start_ns if is_sweep else cursor_ns - HOUR_NS, cursor_ns - MINUTE_NS)
        sizer = Sizer(workspace)
        for _ in sizer.size(sizer.due(span)[::-1]):
            self.control.give_way()
            if time.monotonic() - began_s > _TURN_S:
                return
        give_relative(workspace, span)
        if is_sweep:
            now_s = time.monotonic()
            self._next_sweep_s = now_s + max(_SWEEP_S, _SWEEP_REST * (now_s - began_s))

    def run(self, batch: Batch) -> None:
        give_magnitudes(self.workspace, batch.reach, batch.reporter, batch.pool)
