"""The reference function: the mean of a period's days, each corrected for its own dv/v."""

from collections.abc import Sequence

import numpy as np

from pillan.model.arrays import Floats
from pillan.science.noise.coda import Coda
from pillan.science.noise.stretching import Stretch, Stretcher

# Two days that each reach 0.7 with a clean reference reach this with one another.
_ALIGNABLE = 0.5


class Reference:
    """A plain mean would be blurred by any change or clock error within its own period.

    So the days are aligned first. Zero dv/v is their mean velocity, and zero clock error their
    median clock.
    """

    def __init__(self, days: Floats, coda: Coda) -> None:
        """`days` come from `coda.filtered`."""
        self.coda = coda
        self._aligned = _aligned(levelled(days, coda), coda)
        self.function: Floats = self._aligned.mean(axis=0)
        self._stretcher = Stretcher(self.function, coda)

    @property
    def period_s(self) -> float:
        return self._stretcher.period_s

    def without(self, members: Sequence[Sequence[int]]) -> Floats:
        """Return, for each list of the reference's own days, the mean of the rest if any is left.

        A day's noise would otherwise match itself in the reference, and pull its value to zero.
        """
        count, rows = len(self._aligned), np.tile(self.function, (len(members), 1))
        for row, own in zip(rows, members, strict=True):
            if 0 < len(own) < count:
                row[:] = (count * row - self._aligned[list(own)].sum(axis=0)) / (count - len(own))
        return rows

    def measure(self, days: Floats, members: Sequence[Sequence[int]] = ()) -> Stretch:
        """`members` gives, for each day, those of the reference's days that it is made of."""
        return self._stretcher.measure(days, self.without(members) if any(members) else None)


def levelled(days: Floats, coda: Coda) -> Floats:
    """Scale each day to unit size in the lag window, so that no loud one outweighs the rest."""
    sizes = np.sqrt(np.mean(days[:, coda.window] ** 2, axis=1, keepdims=True))
    return np.asarray(days / np.where(sizes > 0, sizes, 1))


def _aligned(days: Floats, coda: Coda) -> Floats:
    if len(days) == 1:
        return days
    windows = days[:, coda.window]
    most_typical = int(np.argmax(windows @ windows.sum(axis=0)))
    found = Stretcher(days[most_typical], coda).measure(days)
    trusted = (found.correlation >= _ALIGNABLE) & ~found.rival & ~found.at_limit
    if not trusted.any():
        return days
    applied_s = found.clock_s * found.shifted
    clocks_s = applied_s[trusted]
    # Of two middle values the earlier day's is taken, so that one bad clock is not split in half.
    usual_s = clocks_s[np.argmin(np.abs(clocks_s - np.median(clocks_s)).round(9))]
    scale = np.where(trusted, (1 + found.dvv) / np.mean(1 + found.dvv[trusted]), 1)
    shift_s = np.where(trusted, applied_s - usual_s, 0)
    return coda.curves(days).at(coda.lags_s / scale[:, None] + shift_s[:, None])[0]
