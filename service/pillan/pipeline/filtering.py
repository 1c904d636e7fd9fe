"""Band-passed traces, made once for all the stages that want the same band."""

from pillan.model.arrays import Floats
from pillan.pipeline.traces import Trace
from pillan.science.detection.filters import BandPass
from pillan.science.detection.grid import SampleGrid

_Key = tuple[str, SampleGrid, tuple[float, float]]


class Filters:
    """Carries each filter from step to step. One that misses a step starts afresh."""

    def __init__(self) -> None:
        self._former: dict[_Key, BandPass] = {}
        self._current: dict[_Key, tuple[BandPass, Floats]] = {}

    def __call__(self, trace: Trace, band_hz: tuple[float, float]) -> Floats:
        key = (trace.channel, trace.grid, band_hz)
        if key not in self._current:
            band = self._former.get(key) or BandPass(band_hz, trace.grid.rate_hz)
            self._current[key] = band, band(trace.samples)
        return self._current[key][1]

    def end_step(self) -> None:
        self._former = {key: band for key, (band, _) in self._current.items()}
        self._current = {}
