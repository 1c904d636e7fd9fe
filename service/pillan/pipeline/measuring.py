"""The measuring stage: each channel's amplitudes and condition in each UTC minute."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.health import Fault
from pillan.model.spans import Span, clip, merge
from pillan.model.time import MINUTE_NS, SECOND_NS, ceil_to, floor_to
from pillan.pipeline.filtering import Filters
from pillan.pipeline.traces import Trace
from pillan.science.amplitude.rsam import Levels, measure_levels, rsam
from pillan.science.detection.filters import passes
from pillan.science.detection.grid import SampleGrid
from pillan.science.health.samples import Condition, condition_of, own_fault
from pillan.settings.project import VolcanoSettings

_LEAST_RECORDED_S = 1.0


@dataclass(slots=True)
class Minute:
    """One channel's."""

    channel: str
    start_ns: int
    condition: Condition
    rsam: float
    levels: Levels
    fault: Fault | None


class _Part(NamedTuple):
    channel: str
    grid: SampleGrid
    start_ns: int


@dataclass(slots=True)
class _Samples:
    raw: Floats
    filtered: Floats


@dataclass
class MeasuringStage:
    """Takes the traces of successive spans. The spans' lengths change nothing."""

    settings: VolcanoSettings
    filters: Filters
    _open: dict[_Part, _Samples] = field(default_factory=dict)
    _recorded: dict[str, list[Span]] = field(default_factory=dict)

    def push(
        self, traces: Iterable[Trace], recorded: Mapping[str, list[Span]], span: Span
    ) -> list[Minute]:
        """Return the minutes that end in `span`, given when samples came, masked or not."""
        for channel, spans in recorded.items():
            self._recorded.setdefault(channel, []).extend(spans)
        for trace in traces:
            self._gather(trace, span)
        whole_ns = floor_to(span.end_ns, MINUTE_NS)
        if whole_ns <= span.start_ns:
            return []
        ended = {key: self._open.pop(key) for key in list(self._open) if key.start_ns < whole_ns}
        # A channel that changed its rate has two parts, and the fuller one is used.
        measured = sorted(self._measure(ended), key=lambda each: each.condition.clean_s)
        fullest = {(each.start_ns, each.channel): each for each in measured}
        rest = Span(whole_ns, span.end_ns)
        self._recorded = (
            {key: clip(spans, rest) for key, spans in recorded.items()} if rest.duration_ns else {}
        )
        return [fullest[key] for key in sorted(fullest)]

    def _gather(self, trace: Trace, span: Span) -> None:
        channel, grid, first, raw = trace
        band_hz = self.settings.amplitude.rsam_band_hz
        in_band = passes(band_hz, grid.rate_hz)
        filtered = self.filters(trace, band_hz) if in_band else np.full(len(raw), np.nan)
        last_ns = ceil_to(span.end_ns, MINUTE_NS)
        for start_ns in range(floor_to(span.start_ns, MINUTE_NS), last_ns, MINUTE_NS):
            low, high = (grid.index_from(each) - first for each in (start_ns, start_ns + MINUTE_NS))
            key, inside = _Part(channel, grid, start_ns), slice(max(low, 0), high)
            if low >= 0 and high <= len(raw):
                self._open[key] = _Samples(raw[inside], filtered[inside])
                continue
            if key not in self._open:
                self._open[key] = _Samples(*np.full((2, high - low), np.nan))
            held, there = self._open[key], slice(max(-low, 0), min(high, len(raw)) - low)
            held.raw[there], held.filtered[there] = raw[inside], filtered[inside]

    def _measure(self, parts: Mapping[_Part, _Samples]) -> Iterator[Minute]:
        alike: dict[tuple[float, int], list[_Part]] = defaultdict(list)
        for key, samples in parts.items():
            alike[key.grid.rate_hz, len(samples.raw)].append(key)
        for (rate_hz, _), keys in alike.items():
            rows = [parts[key].raw for key in keys]
            measured = measure_levels(rows, rate_hz, self.settings.tremor.band_hz)
            for key, raw, levels in zip(keys, rows, measured, strict=True):
                condition = condition_of(raw, rate_hz)
                if (recorded_s := self._recorded_s(key, condition)) >= _LEAST_RECORDED_S:
                    mean = rsam(parts[key].filtered, rate_hz)
                    fault = own_fault(condition, recorded_s)
                    yield Minute(key.channel, key.start_ns, condition, mean, levels, fault)

    def _recorded_s(self, key: _Part, condition: Condition) -> float:
        if condition.clean_s > 59.5:
            return condition.clean_s
        minute = Span(key.start_ns, key.start_ns + MINUTE_NS)
        spans = merge(clip(self._recorded.get(key.channel, ()), minute))
        return sum(each.duration_ns for each in spans) / SECOND_NS
