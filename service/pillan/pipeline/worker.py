"""The pipeline's one driver: it steps through the archive, whether that is live or years old."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable

from pillan.model.detection import Trigger
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS, SECOND_NS, ceil_to, floor_to
from pillan.pipeline.cutting import cut_span
from pillan.pipeline.describing import describe, described_span
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.live_matching import LiveMatcher
from pillan.pipeline.matching import SETTLING_NS
from pillan.pipeline.minute_metrics import MinuteMetrics
from pillan.pipeline.recording import Findings, record
from pillan.pipeline.regional_check import RegionalCheck
from pillan.pipeline.repeats import blocks_with_repeats
from pillan.pipeline.traces import Trace, traces_of
from pillan.pipeline.triggering import TriggerStage
from pillan.pipeline.workspace import Workspace
from pillan.store.scans import request_scans
from pillan.store.templates import active_template_ids

STEP_NS = SECOND_NS
"""Steps end on whole UTC seconds, unless a match would have to wait for the next."""

_FINE_STEP_NS = SECOND_NS // 10
_STORED_STEP_NS = 5 * MINUTE_NS
_QUIET_COMMIT_NS = 10 * SECOND_NS


class Stepper(ABC):
    """Finds the events from `start_ns` on. Discard it after an error, and start at the cursor.

    It warms up on earlier data, and finds the last minute's events again, in case they were
    cut short. A `live` worker also matches the templates; otherwise scans are left to do that.
    """

    def __init__(self, workspace: Workspace, start_ns: int, *, live: bool) -> None:
        settings = workspace.settings
        self._workspace = workspace
        self._triggers = TriggerStage(settings)
        # A trigger waits until the data that it is described and compared by has come.
        self._hold_ns = max(described_span(settings, 0).end_ns, cut_span(settings, 0).end_ns)
        self._settled_ns = floor_to(start_ns - max(self._hold_ns, SETTLING_NS), STEP_NS)
        self._first_ns = self._settled_ns
        self._minute_metrics = MinuteMetrics(workspace, self._triggers.filters, start_ns, live=live)
        self.position_ns = MinuteMetrics.start_for(self._settled_ns - self._triggers.warm_up_ns)
        """Where the next step starts."""
        self._recorded_ns = floor_to(start_ns, STEP_NS)
        self._live_from_ns = start_ns if live else None
        self._end_ns: int | None = None
        self._step_ns = MINUTE_NS if live else _STORED_STEP_NS
        matches = live and settings.matching.enabled
        self._matcher = LiveMatcher(workspace, self.position_ns) if matches else None
        self._held: list[Trigger] = []
        self._regional_check = RegionalCheck(workspace)
        self._findings = Findings()

    def step(self, until_ns: int) -> bool:
        """Take one step towards `until_ns`. Returns False if there is no room for one."""
        boundary_ns = floor_to(self.position_ns, self._step_ns) + self._step_ns
        end_ns, due_ns = floor_to(until_ns, STEP_NS), self._matcher and self._matcher.due_ns
        if due_ns and end_ns < due_ns <= floor_to(until_ns, _FINE_STEP_NS):
            end_ns = floor_to(until_ns, _FINE_STEP_NS)
        span = Span(self.position_ns, min(end_ns, boundary_ns))
        if span.duration_ns <= 0:
            return False
        self._detect(span)
        self.position_ns = span.end_ns
        found = self._findings.triggers or self._findings.matches or self._findings.regional
        is_due = span.end_ns - self._recorded_ns >= _QUIET_COMMIT_NS
        # The live rules judge whole minutes, so one that has settled should not wait.
        settled_minute_ns = floor_to(span.end_ns - self._hold_ns, MINUTE_NS)
        is_due |= self._live_from_ns is not None and settled_minute_ns > self._settled_ns
        if found or is_due or span.end_ns == boundary_ns:
            self._commit()
        if self._matcher and span.end_ns == boundary_ns:
            self._matcher.follow_templates(span.end_ns)
        return True

    def finish(self, end_ns: int, on_step: Callable[[int], None] = lambda _: None) -> None:
        """Go on to `end_ns`, and far enough beyond for an event in its last second to be found."""
        self._end_ns = self._minute_metrics.end_ns = end_ns
        while self.step(ceil_to(end_ns + self._hold_ns, STEP_NS)):
            on_step(min(self.position_ns, end_ns))
        rest = Span(self.position_ns, ceil_to(end_ns, MINUTE_NS))
        if rest.duration_ns > 0:
            self._minute_metrics.push(*self._read(rest), rest)
        self._minute_metrics.is_finished = True
        look = self._regional_check
        self._findings.regional += look.push([], self.position_ns + look.wait_ns)
        self._commit()

    def _read(self, span: Span) -> tuple[list[Trace], dict[str, list[Span]]]:
        """Return the traces, and by channel when samples came."""
        records, coverage = self._workspace.records(span), defaultdict(list)
        for each in records:
            if each.start_ns < span.end_ns and each.end_ns > span.start_ns:
                covered = Span(max(each.start_ns, span.start_ns), min(each.end_ns, span.end_ns))
                coverage[each.channel].append(covered)
        return traces_of(records, span), coverage

    def _detect(self, span: Span) -> None:
        findings, (traces, coverage) = self._findings, self._read(span)
        for channel, spans in coverage.items():
            findings.coverage[channel] += spans
        outages = self._minute_metrics.push(traces, coverage, span)
        triggers, exposure = self._triggers.push(traces, span.end_ns, outages)
        traces = [each.without(outages) for each in traces]
        findings.exposure += exposure
        waiting = sorted(self._held + triggers, key=lambda each: each.time_ns)
        ready_ns = span.end_ns - self._hold_ns
        self._held = [each for each in waiting if each.time_ns >= ready_ns]
        ready = [each for each in waiting if self._first_ns <= each.time_ns < ready_ns]
        findings.triggers += [describe(self._workspace, each) for each in ready]
        # A P from before the start may have its S among the events that are found again.
        since_ns = self._first_ns - self._regional_check.wait_ns
        recent = [each for each in waiting if since_ns <= each.time_ns < ready_ns]
        findings.regional += self._regional_check.push(recent, ready_ns)
        matches = self._matcher.push(traces, span.end_ns) if self._matcher else []
        findings.matches += [each for each in matches if each.time_ns >= self._first_ns]

    def _commit(self) -> None:
        settled = Span(self._settled_ns, max(self._settled_ns, self.position_ns - self._hold_ns))
        read_ns = self.position_ns if self._end_ns is None else min(self.position_ns, self._end_ns)
        read = Span(self._recorded_ns, max(self._recorded_ns, read_ns))
        if self._live_from_ns is not None:
            self._findings.live = [Span(max(settled.start_ns, self._live_from_ns), settled.end_ns)]
        findings = self._findings
        findings.repeats = blocks_with_repeats(self._workspace, settled)
        found = findings.matches or findings.regional or self._minute_metrics.is_due
        if settled.duration_ns or read.duration_ns or found:
            self._keep(findings, settled, read)
        self._findings = Findings()
        self._settled_ns, self._recorded_ns = settled.end_ns, read.end_ns

    @abstractmethod
    def _keep(self, findings: Findings, settled: Span, read: Span) -> None:
        """Take the findings, and the minutes that were measured."""


class Worker(Stepper):
    """Stores what it finds as it goes."""

    def __init__(
        self, workspace: Workspace, tracker: FamilyTracker, start_ns: int, *, live: bool
    ) -> None:
        super().__init__(workspace, start_ns, live=live)
        self._tracker = tracker

    def _keep(self, findings: Findings, settled: Span, read: Span) -> None:
        record(self._workspace, self._tracker, findings, settled, read, self._minute_metrics.store)


def process_span(
    workspace: Workspace,
    tracker: FamilyTracker,
    span: Span,
    on_step: Callable[[int], None] = lambda _: None,
) -> None:
    """Trigger on a span of the archive, and ask for every template to be scanned over it."""
    request_scans_over(workspace, span)
    Worker(workspace, tracker, span.start_ns, live=False).finish(span.end_ns, on_step)


def request_scans_over(workspace: Workspace, span: Span) -> None:
    with workspace.database.write(workspace.id) as connection:
        template_ids = active_template_ids(connection, workspace.id, workspace.recipe)
        affected = Span(span.start_ns - SETTLING_NS, span.end_ns)
        request_scans(connection, workspace.id, template_ids, affected)
