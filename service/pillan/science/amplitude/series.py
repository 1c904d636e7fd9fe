"""Judge RSAM series of any regular step as the detector's own minutes are judged."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS
from pillan.science.amplitude.baseline import Periods, Summary, summarise_period, usual_levels
from pillan.science.amplitude.network import ARRESTOR_MEMORY_NS, Network, judge_network
from pillan.science.rates.bins import Coverage


class Limits(NamedTuple):
    """The `[tremor]` settings that bear on a series."""

    ratio: float
    min_stations: int
    min_minutes: int
    arrestor_ratio: float


class RaisedStep(NamedTuple):
    time_ns: int
    """The start of the step's last minute, since its value is known only when that ends."""
    ratio: float
    stations: int
    strongest: str
    arrestor_ratio: float | None
    quiet_known: bool


class JudgedPeriod(NamedTuple):
    span: Span
    """From the start of its first step to the end of its last."""
    summary: Summary
    raised: list[RaisedStep]


class Grid(NamedTuple):
    """Numbers the steps and periods since 1970. A time may be a tenth of a step early."""

    step_ns: int

    @property
    def period_ns(self) -> int:
        return max(HOUR_NS, self.step_ns)

    def steps(self, times_ns: Integers) -> Integers:
        return (times_ns + self.step_ns // 10) // self.step_ns

    def periods(self, times_ns: Integers) -> Integers:
        return self.steps(times_ns) * self.step_ns // self.period_ns

    def period_start_ns(self, period: int) -> int:
        """Return the first time that belongs to it."""
        return -(-period * self.period_ns // self.step_ns) * self.step_ns - self.step_ns // 10


class Steps(NamedTuple):
    grid: Grid
    starts_ns: Integers
    """Of each step, the latest of its stations'."""
    levels: Floats
    """A row for each step, and a column for each channel."""

    @classmethod
    def of(
        cls, grid: Grid, times_ns: Integers, columns: Integers, values: Floats, width: int
    ) -> "Steps":
        numbers, rows = np.unique(grid.steps(times_ns), return_inverse=True)
        starts_ns = np.full(numbers.size, np.iinfo(np.int64).min)
        np.maximum.at(starts_ns, rows, times_ns)
        levels = np.full((numbers.size, width), np.nan)
        np.fmax.at(levels, (rows, columns), values)
        return cls(grid, starts_ns, levels)


def judge_series(
    network: Network,
    steps: Steps,
    from_ns: int,
    earlier: Periods,
    limits: Limits,
    unrest: Coverage,
) -> Iterator[JudgedPeriod]:
    """Yield each period from `from_ns` on, judged on those before it."""
    grid, starts_ns, levels = steps
    ends_ns = -(-(starts_ns + grid.step_ns) // MINUTE_NS) * MINUTE_NS
    numbers, firsts = np.unique(grid.periods(starts_ns), return_index=True)
    is_due = starts_ns[firsts] >= from_ns
    numbers, firsts = numbers[is_due], firsts[is_due]
    past = Periods(
        np.concatenate([grid.periods(earlier.times_ns), numbers]) * grid.period_ns,
        np.vstack([earlier.levels, np.full((numbers.size, levels.shape[1]), np.nan)]),
        np.concatenate([earlier.raised, np.zeros(numbers.size, dtype=np.bool_)]),
        grid.period_ns,
    )
    edges = pairwise([*firsts.tolist(), len(levels)])
    for place, (first, stop) in enumerate(edges, start=len(earlier.times_ns)):
        now_ns = int(past.times_ns[place])
        lead = int(np.searchsorted(ends_ns, ends_ns[first] - ARRESTOR_MEMORY_NS))
        usual = usual_levels(past, now_ns, unrest)
        # A series may have one station, so no more are asked for than it had in the last day.
        day = past.levels[np.searchsorted(past.times_ns, now_ns - DAY_NS) : place]
        present = (np.isfinite(day).any(axis=0) | np.isfinite(levels[lead:stop])) & usual.quiet
        stations = np.isfinite(network.by_station(np.where(present, 1.0, np.nan))).sum(axis=1)
        least = np.clip(stations, 1, limits.min_stations)
        found = judge_network(
            network, ends_ns[lead:stop], levels[lead:stop], usual, least, limits.arrestor_ratio
        ).since(first - lead)
        raised = [
            RaisedStep(
                int(ends_ns[first + step]) - MINUTE_NS,
                round(float(found.ratio[step]), 3),
                int((found.by_station[step] >= limits.ratio).sum()),
                network.stations[found.strongest(step)],
                found.arrestor_at(step),
                bool(found.quiet_known[step]),
            )
            for step in np.flatnonzero(found.ratio >= limits.ratio).tolist()
        ]
        summary = summarise_period(
            levels[first:stop],
            found.quiet_ratio,
            len(raised) * grid.step_ns,
            grid.period_ns / grid.step_ns,
            limits.min_minutes,
        )
        past.levels[place], past.raised[place] = summary.levels, summary.raised
        yield JudgedPeriod(Span(int(starts_ns[first]), int(ends_ns[stop - 1])), summary, raised)
