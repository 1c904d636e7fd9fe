"""The trigger stage: every detector that needs no template."""

from collections.abc import Sequence

from pillan.pipeline.detectors.base import Detector, TriggerStep
from pillan.pipeline.detectors.lp_picker import LpPicker
from pillan.pipeline.detectors.network_trigger import NetworkTrigger
from pillan.pipeline.filtering import Filters
from pillan.pipeline.traces import Outages, Trace
from pillan.settings.project import VolcanoSections

DETECTORS: list[type[Detector]] = [NetworkTrigger, LpPicker]


class TriggerStage:
    def __init__(self, settings: VolcanoSections) -> None:
        self.filters = Filters()
        """A stage that runs before this one in each step may share them."""
        self._detectors = [each(settings, self.filters) for each in DETECTORS]
        self.warm_up_ns = max(each.warm_up_ns for each in self._detectors)

    def push(
        self, traces: Sequence[Trace], end_ns: int, outages: Outages | None = None
    ) -> TriggerStep:
        steps = [each.push(traces, end_ns, outages) for each in self._detectors]
        self.filters.end_step()
        return TriggerStep(
            [trigger for each in steps for trigger in each.triggers],
            [span for each in steps for span in each.exposure],
        )
