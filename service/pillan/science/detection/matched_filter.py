"""Template matching on a stream: thresholds, and one detection for each earthquake.

R(t) is the mean over channels of Σxy / √(Σx² Σy²), for template x and data y with their means
removed. After Gibbons and Ringdal (2006), with the thresholds of Akutan, section 2.

>>> import numpy as np
>>> data = np.random.default_rng(0).normal(size=1500)  # the template is cut from it at 10 s
>>> template = Template(1, ("XX.A..HHZ",), np.float32([data[500:850]]), offsets=(0,), lead_ns=0)
>>> matched = MatchedFilter([template], SampleGrid(50, 1), 0, MatchRules(min_stations=1))
>>> [(m.time_ns / 1e9, round(m.correlation, 3)) for m in matched.push({"XX.A..HHZ": data}, 1500)]
[(10.0, 1.0)]
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter

from pillan.model.arrays import Floats
from pillan.model.detection import Match, Template
from pillan.science.detection.correlation.bank import UsableChannels
from pillan.science.detection.correlation.history import SampleBuffer
from pillan.science.detection.correlation.threads import ThreadGroup
from pillan.science.detection.correlator import NetworkCorrelator, Peak
from pillan.science.detection.grid import SampleGrid
from pillan.science.detection.match_detail import MAX_SHIFT, describe_channels, significance

RIVALS = 3
"""How many templates may report one earthquake. The runners-up serve if the best is retired."""

_SPARE_HISTORY_S = 60.0
_LONGEST_STEP_S = 900.0


@dataclass(frozen=True, slots=True)
class MatchRules:
    min_correlation: float = 0.4
    mad_multiple: float = 10.0
    min_stations: int = 3
    separation_s: float = 2.0
    threads: int = 1
    memory_mb: float = 512.0
    """For templates' spectra. Those that do not fit are made again at each step."""


class MatchedFilter:
    """Finds copies of templates in successive blocks of band-passed data on `grid`.

    A match reaches `min_correlation`, and is its template's best within `separation_s`. It also
    stands `mad_multiple` deviations above the noise (Shelly, Beroza and Ide 2007, Nature 446,
    305-307), which is measured within its own windows: see `significance`. So neither what came
    before nor how the data is cut into blocks changes anything.
    """

    def __init__(
        self, templates: Sequence[Template], grid: SampleGrid, first_index: int, rules: MatchRules
    ) -> None:
        self.templates: list[Template] = []
        self._grid, self._rules = grid, rules
        self._thread_group = ThreadGroup(rules.threads)
        self._separation = grid.count(rules.separation_s)
        self._history = SampleBuffer(first_index, grid.count(_SPARE_HISTORY_S))
        min_stations = max(1, rules.min_stations)
        self._correlator = NetworkCorrelator(
            self._history, min_stations, rules.min_correlation, rules.memory_mb
        )
        self._patterns: list[UsableChannels] = []
        self._next_position = first_index
        self._ahead: dict[UsableChannels, int] = {}  # had read further when filters joined
        self._pending: list[Peak] = []
        self._settled: list[Peak] = []  # kept while they can be rivals
        self._update(set(), [UsableChannels(template, grid) for template in templates])

    def push(self, block: Mapping[str, Floats], count: int) -> list[Match]:
        """Take the next `count` samples of each channel, and return the matches now settled.

        Missing samples are NaN, and a channel with none may be left out.
        """
        matches, step = [], self._grid.count(_LONGEST_STEP_S)
        for first in range(0, count, step):
            stop = min(first + step, count)
            part = {channel: samples[first:stop] for channel, samples in block.items()}
            self._history.append(part, stop - first)
            self._find_peaks()
            matches += self._settle()
        return matches

    @property
    def settling_index(self) -> int | None:
        """How far the data must reach for the earliest peak that waits to be decided on."""
        wait = max(self._separation, MAX_SHIFT) + self._correlator.reach + 2
        return min((peak.position + wait for peak in self._pending), default=None)

    def replace(self, retired_ids: Collection[int], added: "MatchedFilter | None") -> None:
        """Drop some templates, and take over those of a filter that has read to the same point."""
        if added and added._history.stop_index != self._history.stop_index:
            raise ValueError("the two filters have not read to the same sample")
        retired = {each for each in self._patterns if each.template.id in retired_ids}
        self._pending = [peak for peak in self._pending if peak.pattern not in retired]
        self._settled = [peak for peak in self._settled if peak.pattern not in retired]
        reached = {each: at for each, at in self._reached().items() if each not in retired}
        self._update(retired, added._patterns if added else [])
        if added and added._patterns:
            self._history.fill_from(added._history)
            self._pending += added._pending
            self._settled += added._settled
            reached |= added._reached()
            self._next_position = min(reached.values())
            self._ahead = {each: at for each, at in reached.items() if at > self._next_position}

    def _reached(self) -> dict[UsableChannels, int]:
        return {each: self._ahead.get(each, self._next_position) for each in self._patterns}

    def _update(self, retired: set[UsableChannels], added: list[UsableChannels]) -> None:
        self._patterns = [each for each in self._patterns if each not in retired] + added
        self.templates = [each.template for each in self._patterns]
        self._correlator.update(retired, added, self._thread_group)
        self._history.keep_count = (
            self._grid.count(_SPARE_HISTORY_S) + self._correlator.span + self._separation
        )

    def _find_peaks(self) -> None:
        stop = self._history.stop_index - self._correlator.reach - 1
        if stop <= self._next_position:
            return
        peaks = self._correlator.peaks(range(self._next_position, stop), self._thread_group)
        if self._ahead:
            peaks = [p for p in peaks if p.position >= self._ahead.get(p.pattern, p.position)]
            self._ahead = {each: at for each, at in self._ahead.items() if at > stop}
        self._pending += peaks
        self._next_position = stop

    def _settle(self) -> list[Match]:
        """Decide on the peaks whose rivals are all known."""
        stop = self._next_position - max(self._separation, MAX_SHIFT)
        due = {peak for peak in self._pending if peak.position < stop}
        matches = []
        if due:
            groups = _groups(self._pending + self._settled, self._separation)
            matches = self._thread_group.gather(lambda group: self._matches(group, due), groups)
            self._pending = [peak for peak in self._pending if peak.position >= stop]
        oldest = stop - self._separation
        self._settled = [peak for peak in (*self._settled, *due) if peak.position >= oldest]
        return sorted(matches, key=attrgetter("time_ns", "correlation", "template_id"))

    def _matches(self, group: list[Peak], due: set[Peak]) -> list[Match]:
        """Go through neighbouring peaks, best first, testing as few of them as may be."""
        if due.isdisjoint(group):
            return []
        group.sort(key=lambda peak: (-peak.mean, peak.position, peak.pattern.template.id))
        significances: dict[Peak, float] = {}

        def passes(peak: Peak) -> bool:
            if peak not in significances:
                bank = self._correlator.bank_for(peak.pattern)
                significances[peak] = significance(bank, self._history, peak.position)
            return significances[peak] >= self._rules.mad_multiple

        def is_beaten(peak: Peak, others: Iterable[Peak]) -> bool:
            rivals = set()
            for other in others:
                if abs(other.position - peak.position) <= self._separation and passes(other):
                    rivals.add(other.pattern)
                    if len(rivals) == RIVALS:
                        return True
            return False

        matches = []
        # Tremor makes one endless group, so each stretch lists only the peaks in and beside it.
        width = self._separation + 1
        betters: defaultdict[int, list[Peak]] = defaultdict(list)
        passed: defaultdict[int, list[Peak]] = defaultdict(list)
        own: defaultdict[tuple[UsableChannels, int], list[int]] = defaultdict(list)
        for peak in group:
            stretch = peak.position // width
            beside = (stretch - 1, stretch, stretch + 1)
            if (
                peak in due
                and all(abs(at - peak.position) >= width for at in own[peak.pattern, stretch])
                and not is_beaten(peak, passed[stretch])  # saves the test in a swarm
                and passes(peak)
            ):
                if not is_beaten(peak, betters[stretch]):
                    matches.append(self._match(peak, significances[peak]))
                for each in beside:
                    passed[each].append(peak)
            for each in beside:
                betters[each].append(peak)
                own[peak.pattern, each].append(peak.position)
        return matches

    def _match(self, peak: Peak, deviations: float) -> Match:
        pattern, template = peak.pattern, peak.pattern.template
        time_ns = self._grid.time_ns(peak.position - pattern.lead) + template.lead_ns
        bank = self._correlator.bank_for(pattern)
        channels = describe_channels(
            pattern, bank, self._history, peak.position, self._grid.rate_hz
        )
        return Match(template.id, time_ns, peak.mean, deviations, channels)


def _groups(peaks: list[Peak], separation: int) -> list[list[Peak]]:
    """Divide peaks wherever more than `separation` lies between one and the next."""
    groups: list[list[Peak]] = []
    for peak in sorted(peaks, key=attrgetter("position")):
        if not groups or peak.position - groups[-1][-1].position > separation:
            groups.append([])
        groups[-1].append(peak)
    return groups
