"""Return levels: how rare a burst is among those of the same record. The rule is pillan's own."""

from dataclasses import dataclass

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.model.time import DAY_NS

# Peaks this close are one burst.
_APART_NS = 30 * DAY_NS
# Beyond the record, a level grows as this power of the return period.
_TAIL_POWER = 0.25
# And within it no faster than this from the third largest, or one crisis would hide the next.
_STEEPEST_POWER, _ANCHOR_RANK = 0.5, 3


@dataclass(frozen=True, eq=False)
class Bursts:
    """The peak scores of a record's bursts. The k-th largest in Y years returns every Y / k.

    >>> bursts = Bursts(np.array([30.0, 24, 20, 18, 12]), years=8)
    >>> bursts.level(2), bursts.return_period_years(24), bursts.rank(25)
    (18.0, 4.0, 2)
    """

    scores: Floats
    """The largest first."""
    years: float
    latest: float = 0.0
    """The peak of a burst so recent that another now would be part of it, or 0."""
    outside_unrest: bool = False
    """Whether known unrest was left out of the record."""

    @classmethod
    def of(cls, times_ns: Integers, scores: Floats, years: float, now_ns: int) -> "Bursts":
        """Take the highest score in each of successive periods, in time order."""
        is_close, is_lesser = np.diff(times_ns) < _APART_NS, np.zeros(scores.size, dtype=bool)
        is_lesser[1:] |= is_close & (scores[1:] <= scores[:-1])
        is_lesser[:-1] |= is_close & (scores[:-1] < scores[1:])
        latest = float(scores[times_ns > now_ns - _APART_NS].max(initial=0))
        return cls(-np.sort(-scores[~is_lesser & (scores > 0)]), years, latest)

    def level(self, return_period_years: float) -> float:
        """Return the score that is passed once in that time, or 0 if the record has too few."""
        if self.scores.size < _ANCHOR_RANK:
            return 0.0
        ranks, wanted = np.arange(1, self.scores.size + 1), self.years / return_period_years
        level = np.interp(wanted, ranks, self.scores, right=0) / min(wanted, 1) ** _TAIL_POWER
        if wanted < _ANCHOR_RANK:
            steepest = self.scores[_ANCHOR_RANK - 1] * (_ANCHOR_RANK / wanted) ** _STEEPEST_POWER
            level = min(level, steepest)
        return float(level)

    def rank(self, score: float) -> int:
        """Return 1 for the largest on record, 2 for the second largest, and so on."""
        return 1 + int((self.scores > score).sum())

    def return_period_years(self, score: float) -> float:
        """It is never more than the length of the record, which can show no more."""
        return self.years / max(int((self.scores >= score).sum()), 1)
