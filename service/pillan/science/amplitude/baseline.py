"""Each channel's baseline, or usual level: its median in the calm hours of the month before."""

from collections.abc import Mapping, Sequence
from math import isfinite
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Flags, Floats, Integers
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS
from pillan.science.medians import medians
from pillan.science.rates.bins import Coverage

USUAL_NS = 30 * DAY_NS
_LONGEST_REACH_NS = 365 * DAY_NS
_UNUSUAL_RATIO = 2.0
_LEAST_SHARE = 1 / 3


class Periods(NamedTuple):
    """Hours in time order, or steps where those are longer."""

    times_ns: Integers
    levels: Floats
    """A row for each period and a column for each channel, with NaN where there is none."""
    raised: Flags
    length_ns: int = HOUR_NS

    @classmethod
    def from_rows(
        cls, rows: Sequence[tuple[int, Mapping[str, float], bool]], channels: Sequence[str]
    ) -> "Periods":
        levels = [[own.get(channel, np.nan) for channel in channels] for _, own, _ in rows]
        return cls(
            np.array([row[0] for row in rows], dtype=np.int64),
            np.array(levels, dtype=np.float64).reshape(len(rows), len(channels)),
            np.array([row[2] for row in rows], dtype=np.bool_),
        )


class Usual(NamedTuple):
    levels: Floats
    """By channel, or NaN. One that has recorded nothing but tremor has the level of that."""
    quiet: Flags
    """Whether the level is that of quiet times."""


class Summary(NamedTuple):
    levels: Floats
    """By channel, the median of the period, or NaN."""
    ratio: float | None
    """The median of the network's amplitude over its quiet level."""
    raised: bool
    """A raised period is not learnt as usual."""

    def as_row(self, channels: Sequence[str]) -> dict[str, object]:
        own = zip(channels, self.levels.tolist(), strict=True)
        return self._asdict() | {"levels": {key: each for key, each in own if isfinite(each)}}


def baseline_span(now_ns: int, unrest: Coverage, length_ns: int = 2 * USUAL_NS) -> Span:
    """Return the time that holds the last `length_ns` outside `unrest`, and at most a year."""
    start_ns = now_ns - length_ns
    for first_ns, end_ns in reversed(unrest.spans):
        if first_ns < now_ns and end_ns > start_ns:
            start_ns -= min(end_ns, now_ns) - first_ns
    return Span(max(start_ns, now_ns - _LONGEST_REACH_NS), now_ns)


def usual_levels(periods: Periods, now_ns: int, unrest: Coverage) -> Usual:
    """Return each channel's median level in the calm periods of the month before `now_ns`."""
    own = slice(*np.searchsorted(periods.times_ns, baseline_span(now_ns, unrest)))
    times_ns, levels, raised = periods.times_ns[own], periods.levels[own], periods.raised[own]
    ordinary = ~unrest.contains(times_ns)
    recent = times_ns >= baseline_span(now_ns, unrest, USUAL_NS).start_ns
    usual = medians(levels[ordinary & recent & ~raised])
    # A level that fills half of two months is the usual one, or its dips would keep it raised for
    # ever. The median of both months rises slowly, so tremor that still grows stays raised.
    if (ordinary & raised).sum() * periods.length_ns >= USUAL_NS:
        usual = np.fmax(usual, medians(levels[ordinary]))
    quiet = np.isfinite(usual)
    if quiet.all():
        return Usual(usual, quiet)
    month = times_ns >= now_ns - USUAL_NS
    calm = medians(levels[month & ~raised])
    # Tremor that has lasted the whole month becomes the baseline.
    lasted = np.isfinite(levels[month & (times_ns < now_ns - USUAL_NS + DAY_NS)]).any(axis=0)
    otherwise = np.where(np.isfinite(calm), calm, medians(levels[month]))
    return Usual(np.where(quiet, usual, otherwise), quiet | np.isfinite(calm) | lasted)


def summarise_period(
    levels: Floats, ratios: Floats, raised_ns: int, steps: float, min_minutes: int
) -> Summary:
    """Summarise a period that is `steps` long and holds `raised_ns` of tremor."""
    least = _LEAST_SHARE * steps
    own = medians(np.column_stack([levels, ratios]), least)
    ratio = round(float(own[-1]), 3) if np.isfinite(own[-1]) else None
    is_raised = raised_ns >= min_minutes * MINUTE_NS or (ratio or 0) >= _UNUSUAL_RATIO
    return Summary(np.array([float(f"{each:.4g}") for each in own[:-1]]), ratio, is_raised)
