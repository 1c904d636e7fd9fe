"""What a rule finds at each of a run of moments, in the one form that the life cycle reads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pillan.alerts.facts.causes import Cause
from pillan.model.arrays import Flags, Floats, Integers
from pillan.model.time import HOUR_NS, SECOND_NS
from pillan.science.rates.bins import count_between
from pillan.science.rates.return_levels import Bursts

HOLD_SHARE = 2 / 3
"""A count at this share of a fixed limit keeps an open alert open."""
LEAST_HELD = 3
"""Fewer events than this never do."""


class Windows:
    """Counts in sliding windows: a row for each length, and a column for each moment."""

    def __init__(
        self, times_ns: Integers, moments_ns: Integers, lengths_ns: Sequence[int], since_ns: int
    ) -> None:
        """No window reaches behind `since_ns`, so that events alerted on are not counted again."""
        self.lengths_ns = np.array(lengths_ns)
        self.ends_ns = moments_ns
        self.starts_ns = np.maximum(moments_ns - self.lengths_ns[:, None], since_ns)
        self.counts = count_between(times_ns, self.starts_ns, moments_ns)
        self.per_hour: Floats = self.counts * (HOUR_NS / self.lengths_ns[:, None])

    def duration_s(self, window: int, moment: int) -> int:
        return int(self.ends_ns[moment] - self.starts_ns[window, moment]) // SECOND_NS


@dataclass(frozen=True, eq=False)
class Evidence:
    """One rule's verdicts on one count. The arrays have the shape of `windows.counts`."""

    rule: str
    windows: Windows
    ranks: Integers
    """The rank of the level that is reached, or 0."""
    held: Flags
    """Whether the count is still too high for an open alert to close."""
    explain: Callable[[int, int], Cause]
    """Gives the figures of a window at a moment."""
    provisional: bool = False
    not_normal: Flags | None = None
    """Whether the count is unfit to learn from. None for a rule that does not learn."""
    new_level_per_day: Floats | None = None
    """By moment, the raised rate that has lasted so long that it is normal, or 0."""

    def urgency(self, window: int, moment: int, told_rank: int) -> tuple[int, float]:
        """Order windows by level and then by rate. Levels already notified count alike."""
        rank = int(self.ranks[window, moment])
        return max(rank, told_rank) if rank else 0, float(self.windows.per_hour[window, moment])


def ranking(bursts: Bursts, score: float) -> dict[str, Any]:
    if not bursts.years:
        return {}
    return {
        "return_period_years": round(bursts.return_period_years(score), 2),
        "record_years": round(bursts.years, 2),
        "larger_bursts": bursts.rank(score) - 1,
        "outside_unrest": bursts.outside_unrest,
    }
