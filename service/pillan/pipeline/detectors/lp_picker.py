"""The dual-band picker for long-period events, at the one station that the settings name."""

from collections.abc import Sequence

from pillan.model.detection import DetectionKind, Trigger
from pillan.pipeline.detectors.base import Detector, TriggerStep, can_trigger, sta_lta
from pillan.pipeline.filtering import Filters
from pillan.pipeline.traces import Outages, Trace
from pillan.science.detection.dual_band import DualBandPicker
from pillan.science.detection.filters import BandPass, passes
from pillan.science.detection.grid import SampleGrid
from pillan.settings.project import VolcanoSections


class LpPicker(Detector):
    kind = DetectionKind.LP_PICKER
    warm_up_ns = 0  # it has the network trigger's windows, and so its warm-up

    def __init__(self, settings: VolcanoSections, filters: Filters) -> None:
        self._own, self._trigger = settings.lp_picker, settings.trigger
        self._pickers: dict[tuple[str, SampleGrid], DualBandPicker] = {}

    def push(self, traces: Sequence[Trace], end_ns: int, outages: Outages | None) -> TriggerStep:
        picks = []
        former, self._pickers = self._pickers, {}
        for trace in filter(self._uses, traces if self._own.station else ()):
            channel, grid, first, samples = trace.without(outages)
            picker = former.get((channel, grid)) or self._picker(grid.rate_hz)
            self._pickers[channel, grid] = picker
            picks += [
                Trigger({channel: grid.time_ns(first + at)}, self.kind) for at in picker(samples)
            ]
        return TriggerStep(picks, [])

    def _uses(self, trace: Trace) -> bool:
        is_chosen = self._own.picks_on(trace.channel) and can_trigger(self._trigger, trace)
        return is_chosen and passes(self._own.high_band_hz, trace.grid.rate_hz)

    def _picker(self, rate_hz: float) -> DualBandPicker:
        return DualBandPicker(
            BandPass(self._own.low_band_hz, rate_hz),
            sta_lta(self._trigger, rate_hz),
            BandPass(self._own.high_band_hz, rate_hz),
            sta_lta(self._trigger, rate_hz),
            self._own.min_ratio or self._trigger.on,
            self._own.contrast,
        )
