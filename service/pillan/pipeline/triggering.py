"""The trigger stage: STA/LTA on each channel, coincidence, and the dual-band picker."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pillan.model.channel import station_of
from pillan.model.detection import DetectionKind, Trigger
from pillan.model.spans import Span, covered_by
from pillan.model.time import to_ns
from pillan.pipeline.filtering import Filters
from pillan.pipeline.traces import Outages, Trace
from pillan.science.detection.association import SEPARATION_NS
from pillan.science.detection.coincidence import Coincidence
from pillan.science.detection.dual_band import DualBandPicker
from pillan.science.detection.filters import BandPass, passes, settling_s
from pillan.science.detection.grid import SampleGrid
from pillan.science.detection.sta_lta import StaLta
from pillan.settings.detection import LpPickerSettings, TriggerSettings

_WARM_UP_S = 120.0
_WARM_UP_LTA_WINDOWS = 15


class TriggerStep(NamedTuple):
    triggers: list[Trigger]
    """Those that are now settled. With earlier steps', all up to `window_s` before the end."""
    exposure: list[Span]
    """When enough stations were able to trigger."""


class _ChannelState(NamedTuple):
    """What one channel carries from step to step."""

    ratio: StaLta
    picker: DualBandPicker | None


class TriggerStage:
    """Takes the traces of successive spans. The spans' lengths change nothing."""

    def __init__(self, trigger: TriggerSettings, lp_picker: LpPickerSettings) -> None:
        self.filters = Filters()
        """A stage that runs before this one in each step may share them."""
        self._settings, self._picker_settings = trigger, lp_picker
        self._coincidence = Coincidence(
            trigger.min_stations, to_ns(trigger.window_s), SEPARATION_NS
        )
        self._states: dict[tuple[str, SampleGrid], _ChannelState] = {}
        memory_s = _WARM_UP_LTA_WINDOWS * trigger.lta_s
        self.warm_up_ns = to_ns(max(_WARM_UP_S, memory_s, 2 * settling_s(trigger.band_hz)))
        """After this much data, the stage has forgotten where it started."""

    def push(
        self, traces: Iterable[Trace], end_ns: int, outages: Outages | None = None
    ) -> TriggerStep:
        """An outage acts as a gap."""
        armed: dict[str, list[Span]] = defaultdict(list)
        picks: list[Trigger] = []
        # A channel that misses a step starts afresh, as it would after any gap.
        former, self._states = self._states, {}
        for trace in filter(self._uses, traces):
            channel, grid, first, samples = trace.without(outages)
            state = former.get((channel, grid)) or self._new_state(channel, grid.rate_hz)
            self._states[channel, grid] = state
            filtered = trace._replace(samples=self.filters(trace, self._settings.band_hz))
            ratio = state.ratio(filtered.without(outages).samples)
            for span in grid.spans(ratio.on, first):
                self._coincidence.add(channel, span)
            armed[station_of(channel)] += grid.spans(~np.isnan(ratio.value), first)
            for index in state.picker(samples) if state.picker else ():
                onset_ns = grid.time_ns(first + index)
                picks.append(Trigger({channel: onset_ns}, DetectionKind.LP_PICKER))
        self.filters.end_step()
        exposure = covered_by(armed.values(), self._settings.min_stations)
        return TriggerStep(self._coincidence.advance(end_ns) + picks, exposure)

    def _uses(self, trace: Trace) -> bool:
        settings = self._settings
        is_chosen = trace.channel[-1] in settings.components
        return is_chosen and passes(settings.band_hz, trace.grid.rate_hz)

    def _new_state(self, channel: str, rate_hz: float) -> _ChannelState:
        return _ChannelState(self._ratio(rate_hz), self._picker(channel, rate_hz))

    def _ratio(self, rate_hz: float) -> StaLta:
        given = self._settings
        return StaLta(given.method, rate_hz, given.sta_s, given.lta_s, given.on, given.off)

    def _picker(self, channel: str, rate_hz: float) -> DualBandPicker | None:
        given = self._picker_settings
        if not (given.picks_on(channel) and passes(given.high_band_hz, rate_hz)):
            return None
        return DualBandPicker(
            BandPass(given.low_band_hz, rate_hz),
            self._ratio(rate_hz),
            BandPass(given.high_band_hz, rate_hz),
            self._ratio(rate_hz),
            given.min_ratio or self._settings.on,
            given.contrast,
        )
