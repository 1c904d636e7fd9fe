"""STA/LTA on each channel, and coincidence between the stations."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pillan.model.channel import station_of
from pillan.model.detection import DetectionKind
from pillan.model.spans import Span, covered_by
from pillan.model.time import to_ns
from pillan.pipeline.detectors.base import Detector, TriggerStep, can_trigger, sta_lta
from pillan.pipeline.filtering import Filters
from pillan.pipeline.traces import Outages, Trace
from pillan.science.detection.association import SEPARATION_NS
from pillan.science.detection.coincidence import Coincidence
from pillan.science.detection.filters import settling_s
from pillan.science.detection.grid import SampleGrid
from pillan.science.detection.sta_lta import StaLta
from pillan.settings.project import VolcanoSections

_WARM_UP_S = 120.0
_WARM_UP_LTA_WINDOWS = 15


class NetworkTrigger(Detector):
    kind = DetectionKind.TRIGGER

    def __init__(self, settings: VolcanoSections, filters: Filters) -> None:
        self._settings, self._filters = (own := settings.trigger), filters
        self._coincidence = Coincidence(own.min_stations, to_ns(own.window_s), SEPARATION_NS)
        self._ratios: dict[tuple[str, SampleGrid], StaLta] = {}
        memory_s = _WARM_UP_LTA_WINDOWS * own.lta_s
        self.warm_up_ns = to_ns(max(_WARM_UP_S, memory_s, 2 * settling_s(own.band_hz)))

    def push(self, traces: Sequence[Trace], end_ns: int, outages: Outages | None) -> TriggerStep:
        armed: dict[str, list[Span]] = defaultdict(list)
        former, self._ratios = self._ratios, {}
        for trace in (each for each in traces if can_trigger(self._settings, each)):
            channel, grid, first, _ = trace
            ratio_of = former.get((channel, grid)) or sta_lta(self._settings, grid.rate_hz)
            self._ratios[channel, grid] = ratio_of
            filtered = trace._replace(samples=self._filters(trace, self._settings.band_hz))
            ratio = ratio_of(filtered.without(outages).samples)
            for span in grid.spans(ratio.on, first):
                self._coincidence.add(channel, span)
            armed[station_of(channel)] += grid.spans(~np.isnan(ratio.value), first)
        exposure = covered_by(armed.values(), self._settings.min_stations)
        return TriggerStep(self._coincidence.advance(end_ns), exposure)
