"""The worker's stages that go by the minute: measuring, health and tremor."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from pillan.model.spans import Span
from pillan.model.time import HOUR_NS, MINUTE_NS, ceil_to, floor_to
from pillan.pipeline.filtering import Filters
from pillan.pipeline.health import HealthStage
from pillan.pipeline.measuring import MeasuringStage, Minute
from pillan.pipeline.minute_rows import MinuteRows, rows_of, store_rows
from pillan.pipeline.traces import Outages, Trace
from pillan.pipeline.tremor import TremorStage
from pillan.pipeline.workspace import Workspace
from pillan.science.health.noise import LEAVING_NS
from pillan.store.span_sets import ALWAYS


class Measures(NamedTuple):
    minutes: MinuteRows | None
    to_review: Span | None
    """For tremor."""
    is_last: bool


class MinuteMetrics:
    """Stores the minutes that reach past `start_ns` and begin before `end_ns`."""

    def __init__(
        self, workspace: Workspace, filters: Filters, start_ns: int, *, live: bool
    ) -> None:
        self._workspace, self._is_live = workspace, live
        self._measuring = MeasuringStage(workspace.settings, filters)
        self._health, self._tremor = HealthStage(workspace), TremorStage(workspace)
        self._minutes: list[Minute] = []
        self._stored_ns = self._measured_ns = floor_to(start_ns, MINUTE_NS)
        # Stored data is reviewed by the hour, and a worker may have died within one.
        self._reviewed_ns = floor_to(start_ns, HOUR_NS)
        self.end_ns = ALWAYS.end_ns
        self.is_finished = False

    @staticmethod
    def start_for(time_ns: int) -> int:
        """Return where to start reading for the outages to be right from `time_ns` on."""
        return floor_to(time_ns, MINUTE_NS) - LEAVING_NS

    @property
    def is_due(self) -> bool:
        return self.is_finished or self._measured_ns > self._stored_ns

    def push(
        self, traces: Sequence[Trace], recorded: Mapping[str, list[Span]], span: Span
    ) -> Outages:
        minutes = self._measuring.push(traces, recorded, span)
        outages = self._health.push(minutes, (each.channel for each in traces), span)
        self._minutes += (m for m in minutes if self._stored_ns <= m.start_ns < self.end_ns)
        whole_ns = min(floor_to(span.end_ns, MINUTE_NS), ceil_to(self.end_ns, MINUTE_NS))
        self._measured_ns = max(self._measured_ns, whole_ns)
        return outages

    def store(self, connection: Connection) -> None:
        store_measures(connection, self._workspace, self._tremor, self.take())

    def take(self) -> Measures:
        """Return what is yet to be stored, and clear it."""
        end_ns, minutes, to_review = self._measured_ns, None, None
        if end_ns > self._stored_ns:
            minutes = rows_of(self._workspace, self._minutes, Span(self._stored_ns, end_ns))
            self._minutes, self._stored_ns = [], end_ns
        ready_ns = end_ns if self._is_live or self.is_finished else floor_to(end_ns, HOUR_NS)
        if ready_ns > self._reviewed_ns:
            to_review, self._reviewed_ns = Span(self._reviewed_ns, ready_ns), ready_ns
        return Measures(minutes, to_review, self.is_finished)


def store_measures(
    connection: Connection, workspace: Workspace, tremor: TremorStage, measures: Measures
) -> None:
    if measures.minutes:
        store_rows(connection, workspace, measures.minutes)
    if measures.to_review:
        tremor.review(connection, measures.to_review, is_last=measures.is_last)
