"""Template matching on a stream: thresholds, and one detection for each earthquake."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.detection import Match, Template
from pillan.science.detection.correlator import NOISE_STRIDE, CorrelationStep, NetworkCorrelator
from pillan.science.detection.grid import SampleGrid
from pillan.science.detection.match_detail import describe_channels
from pillan.science.detection.noise_level import NoiseLevels

RIVALS = 3
"""How many templates may report one earthquake. The runners-up serve if the best is retired."""

_HISTORY_S = 60.0
_UNKNOWN_NOISE_THRESHOLD = 0.8


@dataclass(frozen=True, slots=True)
class MatchRules:
    min_correlation: float = 0.4
    mad_multiple: float = 10.0
    min_stations: int = 3
    separation_s: float = 2.0
    threads: int = 1
    memory_mb: float = 512.0


class _Candidate(NamedTuple):
    time_ns: int
    mean: float
    template_id: int
    lag: int
    threshold: float


class MatchedFilter:
    """Finds copies of templates in successive blocks of band-passed data on `grid`.

    A match passes both `min_correlation` and `mad_multiple` times the template's noise level
    (Shelly, Beroza and Ide 2007, Nature 446, 305-307), and is its template's best within
    `separation_s`. How the data is cut into blocks changes nothing.
    """

    def __init__(
        self, templates: Sequence[Template], grid: SampleGrid, first_index: int, rules: MatchRules
    ) -> None:
        self.templates = list(templates)
        self._grid, self._rules = grid, rules
        self._separation = grid.count(rules.separation_s)
        self._history_count = grid.count(_HISTORY_S)
        self._stop_index = first_index
        self._history: dict[str, Floats] = {}
        self._noise = NoiseLevels(len(templates), grid.count(3600) // NOISE_STRIDE)
        self._next_lags = np.full(len(templates), first_index)
        self._pending: list[_Candidate] = []
        self._recent: list[_Candidate] = []
        self._correlator: NetworkCorrelator | None = None

    def push(self, block: Mapping[str, Floats], count: int) -> list[Match]:
        """Take the next `count` samples of each channel, and return the matches now settled.

        Missing samples are NaN, and a channel with none may be left out.
        """
        data = self._extend_history(block, count)
        first_index = self._stop_index - self._history_count
        self._stop_index += count
        if not self.templates:
            return []
        start = self._history_count
        if self._correlator is None:
            start = int(self._next_lags.min()) - 1 - first_index
            self._correlator = NetworkCorrelator(
                self.templates,
                first_index + start,
                self._rules.min_stations,
                self._rules.min_correlation,
            )
        for channel in self._correlator.channels:
            if channel not in data:
                data[channel] = np.full(self._history_count + count, np.nan)
        rows = np.array([data[channel][start:] for channel in self._correlator.channels])
        step = self._correlator.push(rows)
        self._noise.record(step.first_noise_lag // NOISE_STRIDE, step.noise)
        self._collect(step, data, first_index)
        self._next_lags = np.maximum(self._next_lags, step.stop_lag)
        self._noise.forget_before(step.stop_lag // NOISE_STRIDE)
        return self._settle(step.stop_lag, data, first_index)

    def replace(self, retired_ids: Collection[int], added: "MatchedFilter | None") -> None:
        """Drop some templates, and take over those of a filter that has read to the same point."""
        added = added or MatchedFilter([], self._grid, self._stop_index, self._rules)
        if added._stop_index != self._stop_index:
            raise ValueError("the two filters have not read to the same sample")
        keep = [k for k, each in enumerate(self.templates) if each.id not in retired_ids]
        self.templates = [self.templates[k] for k in keep] + added.templates
        self._noise = self._noise.joined(keep, added._noise)
        self._next_lags = np.concatenate([self._next_lags[keep], added._next_lags])
        self._pending = [each for each in self._pending if each.template_id not in retired_ids]
        self._pending += added._pending
        self._recent += added._recent
        self._correlator = None

    def _extend_history(self, block: Mapping[str, Floats], count: int) -> dict[str, Floats]:
        data = {}
        for channel in self._history.keys() | block.keys():
            samples = np.full(self._history_count + count, np.nan)
            samples[: self._history_count] = self._history.get(channel, np.nan)
            samples[self._history_count :] = block.get(channel, np.nan)
            data[channel] = samples
        self._history = {channel: samples[count:].copy() for channel, samples in data.items()}
        return data

    def _collect(self, step: CorrelationStep, data: Mapping[str, Floats], first_index: int) -> None:
        for k, lag, mean in zip(*(column.tolist() for column in step.peaks), strict=True):
            if lag < self._next_lags[k]:
                continue
            template = self.templates[k]
            threshold = self._threshold(k, lag, data, first_index)
            if mean >= threshold:
                time_ns = self._grid.time_ns(lag) + template.lead_ns
                self._pending.append(_Candidate(time_ns, mean, template.id, lag, threshold))

    def _threshold(self, k: int, lag: int, data: Mapping[str, Floats], first_index: int) -> float:
        mad = self._noise.mad(k, lag // NOISE_STRIDE)
        if mad is None:
            return max(self._rules.min_correlation, _UNKNOWN_NOISE_THRESHOLD)
        template = self.templates[k]
        start, length = lag - first_index, template.waveforms.shape[1]
        clean_count = sum(
            not np.isnan(data[channel][start + offset : start + offset + length].sum())
            for channel, offset in zip(template.channels, template.offsets, strict=True)
        )
        from_noise = self._rules.mad_multiple * mad / max(clean_count, 1) ** 0.5
        return max(self._rules.min_correlation, float(from_noise))

    def _settle(self, stop_lag: int, data: Mapping[str, Floats], first_index: int) -> list[Match]:
        ripe = sorted(each for each in self._pending if each.lag + self._separation < stop_lag)
        if not ripe:
            return []
        everyone = sorted(self._pending + self._recent)
        self._pending = [each for each in self._pending if each.lag + self._separation >= stop_lag]
        self._recent = [
            each for each in self._recent + ripe if each.lag + self._history_count > stop_lag
        ]
        templates = {template.id: template for template in self.templates}
        return [
            self._match(candidate, templates[candidate.template_id], data, first_index)
            for candidate in ripe
            if self._stands(candidate, everyone)
        ]

    def _stands(self, candidate: _Candidate, everyone: list[_Candidate]) -> bool:
        reach_ns = self._grid.time_ns(self._separation)
        first = bisect_left(everyone, candidate.time_ns - reach_ns, key=lambda each: each.time_ns)
        stop = bisect_right(everyone, candidate.time_ns + reach_ns, key=lambda each: each.time_ns)
        betters = {each.template_id for each in everyone[first:stop] if each.mean > candidate.mean}
        return candidate.template_id not in betters and len(betters) < RIVALS

    def _match(
        self,
        candidate: _Candidate,
        template: Template,
        data: Mapping[str, Floats],
        first_index: int,
    ) -> Match:
        start = candidate.lag - first_index
        channels = describe_channels(template, data, start, self._grid.rate_hz)
        correlation = float(np.mean([each.correlation for each in channels]))
        return Match(template.id, candidate.time_ns, correlation, candidate.threshold, channels)
