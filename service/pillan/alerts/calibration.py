"""Each volcano's own thresholds, from how surprising its past bursts were."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from pillan.alerts.history import BURST_MEMORY_NS, History
from pillan.alerts.state import PeakScore, SharedAlert, State
from pillan.model.arrays import Floats, Integers
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, floor_to
from pillan.science.rates.bins import Coverage
from pillan.science.rates.return_levels import Bursts
from pillan.science.rates.seasons import YEAR_NS

PERIOD_NS = 16 * DAY_NS
"""The highest score of each such period of the UTC grid is remembered."""

_OWN_BURSTS_NS = 6 * PERIOD_NS


@dataclass(frozen=True, eq=False)
class BurstRecord:
    """The bursts that a rule's scores are ranked among. A rule may keep several, by name."""

    key: str
    until_ns: int
    peaks: dict[str, list[PeakScore]]
    ordinary: Callable[[], tuple[Coverage, bool]]
    """Gives the time whose bursts count, and whether known unrest was cut out of it."""
    scores: dict[str, list[Floats]]

    def bursts(self, name: str) -> Bursts:
        ordinary, is_cut = self.ordinary()
        peaks = np.array(self.peaks.get(f"{self.key}/{name}", []), dtype="i8,f8")
        peaks = peaks[ordinary.contains(peaks["f0"] - 1)]
        bursts = Bursts.of(peaks["f0"], peaks["f1"], ordinary.duration_ns / YEAR_NS, self.until_ns)
        return replace(bursts, outside_unrest=is_cut)

    def note(self, name: str, scores: Floats) -> None:
        """Take a score for each moment of the step."""
        self.scores[f"{self.key}/{name}"].append(scores)


class BurstCalibration:
    """Serves the moments of one step, which lies within one period."""

    def __init__(self, history: History, state: State, moments_ns: Integers) -> None:
        self._history, self._state, self._moments_ns = history, state, moments_ns
        self.settled_ns = max([floor_to(state.cursor_ns, PERIOD_NS), *state.cleared_ns.values()])
        """No peak up to this time will change."""
        self._scores: dict[str, list[Floats]] = defaultdict(list)

    def record(
        self, key: str, exposed: Coverage, since_ns: int, alert: SharedAlert | None
    ) -> BurstRecord:
        """Return the bursts outside known unrest. An open alert's own count only when old."""
        until_ns = self.settled_ns
        if alert and alert.calibrated_ns is not None:
            until_ns = min(until_ns, max(alert.calibrated_ns, until_ns - _OWN_BURSTS_NS))
        span = Span(min(max(since_ns, until_ns - BURST_MEMORY_NS), until_ns), until_ns)

        @cache
        def ordinary() -> tuple[Coverage, bool]:
            whole = exposed.within(span)
            left = whole - Coverage(self._history.unrest_known_at(until_ns))
            return left, left.duration_ns < whole.duration_ns

        return BurstRecord(key, until_ns, self._state.peaks, ordinary, self._scores)

    def remember(self, end_ns: int) -> None:
        """Keep the peaks of the moments up to `end_ns`."""
        count = int(np.searchsorted(self._moments_ns, end_ns, side="right"))
        for key, noted in self._scores.items():
            scores = np.max(noted, axis=0)[:count].round(2)
            if not scores.any():
                continue
            peak = PeakScore(int(self._moments_ns[scores.argmax()]), float(scores.max()))
            peaks = self._state.peaks.setdefault(key, [])
            if not peaks or peaks[-1].time_ns <= self.settled_ns:
                peaks[:] = [p for p in peaks if p.time_ns > self.settled_ns - BURST_MEMORY_NS]
                peaks.append(peak)
            elif peak.score > peaks[-1].score:
                peaks[-1] = peak
