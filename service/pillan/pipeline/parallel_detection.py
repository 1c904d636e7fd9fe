"""Detection in two halves: another process finds what a span holds, and this one stores it."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import NamedTuple

from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind
from pillan.model.spans import Span
from pillan.model.waveforms import Waveforms
from pillan.pipeline.cutting import CutPosition, cut_at
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.minute_metrics import Measures, store_measures
from pillan.pipeline.recording import Findings, record
from pillan.pipeline.tremor import TremorStage
from pillan.pipeline.worker import Stepper
from pillan.pipeline.worker_context import WorkerContext
from pillan.pipeline.workspace import Workspace
from pillan.store.families import onsets_in

# About a thousand events of eight channels. In a denser swarm, the rest are cut as they are stored.
_MAX_CUT_BYTES = 32 * 2**20


class Commit(NamedTuple):
    """What a worker would have stored in one transaction."""

    findings: Findings
    settled: Span
    read: Span
    measures: Measures
    cuts: Mapping[CutPosition, Waveforms] = {}
    """The waveforms that its events will be placed in families by."""


class _SpanDetector(Stepper):
    def __init__(self, workspace: Workspace, start_ns: int) -> None:
        super().__init__(workspace, start_ns, live=False)
        self.commits: list[Commit] = []
        self._cut_bytes = 0

    def _keep(self, findings: Findings, settled: Span, read: Span) -> None:
        self.commits.append(
            Commit(findings, settled, read, self._minute_metrics.take(), self._cut(findings))
        )

    def _cut(self, findings: Findings) -> dict[CutPosition, Waveforms]:
        cuts = {}
        for each in findings.triggers:
            is_compared = (
                each.kind is DetectionKind.TRIGGER and each.event_class != EventClass.NOISE
            )
            if is_compared and self._cut_bytes < _MAX_CUT_BYTES:
                place = CutPosition(each.time_ns, tuple(onsets_in(each.detail).items()))
                cuts[place] = cut_at(self._workspace, place)
                self._cut_bytes += cuts[place].samples.nbytes
        return cuts


def detect_span(context: WorkerContext) -> list[Commit]:
    detector = _SpanDetector(context.open(), context.span.start_ns)
    detector.finish(context.span.end_ns)
    return detector.commits


def store_detected(workspace: Workspace, tracker: FamilyTracker, commits: Iterable[Commit]) -> None:
    """Leave the database as a `Worker` would have."""
    tremor = TremorStage(workspace)
    for findings, settled, read, measures, cuts in commits:
        store = partial(store_measures, workspace=workspace, tremor=tremor, measures=measures)
        with tracker.cut.given(cuts):
            record(workspace, tracker, findings, settled, read, store)
