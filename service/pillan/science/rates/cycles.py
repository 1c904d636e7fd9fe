"""The rate by hour of the local day and by day of the year."""

from collections.abc import Callable
from datetime import UTC, tzinfo
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from pillan.model.arrays import Floats, Integers
from pillan.model.time import DAY_NS, MINUTE_NS
from pillan.science.rates.bins import Coverage, bin_edges
from pillan.science.rates.seasons import local_hours, local_times
from pillan.science.rates.series import Series

_STEP_NS = 15 * MINUTE_NS  # every time zone lies on this grid


class CycleRow(NamedTuple):
    position: int
    """The local hour from 0, or the first day of the year in the bin from 1."""
    events: int
    exposed_days: float
    rate_per_day: float | None
    rate_low: float | None
    rate_high: float | None
    """With `rate_low`, a 95 % interval, widened by how much one cycle differs from the next."""
    beside: float | None
    """The median of the companion series, such as the noise level."""


def hour_cycle(
    times_ns: Integers, exposed: Coverage, zone: tzinfo = UTC, beside: Series | None = None
) -> list[CycleRow]:
    """Return events / exposed time for each hour of the local day, as at Llaima.

    >>> hour_cycle(np.array([0, DAY_NS]), Coverage(np.array([0, 2 * DAY_NS])))[0].rate_per_day
    24.0
    """
    return _cycle(times_ns, exposed, lambda t: local_hours(t, zone), np.arange(24), beside)


def year_cycle(
    times_ns: Integers,
    exposed: Coverage,
    zone: tzinfo = UTC,
    beside: Series | None = None,
    bin_days: int = 1,
) -> list[CycleRow]:
    """Return the rate in each run of `bin_days` days of the year."""

    def bin_of(moments_ns: Integers) -> Integers:
        days = (local_times(moments_ns, zone) // DAY_NS).astype("datetime64[D]")
        return np.asarray((days - days.astype("datetime64[Y]")).astype(np.int64) // bin_days)

    return _cycle(times_ns, exposed, bin_of, np.arange(1, 367, bin_days), beside)


def _cycle(
    times_ns: Integers,
    exposed: Coverage,
    bin_of: Callable[[Integers], Integers],
    positions: Integers,
    beside: Series | None,
) -> list[CycleRow]:
    if not exposed:
        return []
    edges_ns, beside = bin_edges(exposed.extent, _STEP_NS), beside or Series()
    bins = bin_of(edges_ns[:-1])
    # A visit is one unbroken stay in a bin: one day's hour, or one year's days.
    firsts = np.flatnonzero(np.diff(bins, prepend=-1))
    bins, edges_ns = bins[firsts], edges_ns[np.append(firsts, -1)]
    counts = np.diff(np.searchsorted(np.sort(times_ns[exposed.contains(times_ns)]), edges_ns))
    days = np.diff(exposed.elapsed_ns(edges_ns)) / DAY_NS
    beside_bins = bin_of(beside.times_ns)
    rows = []
    for index, position in enumerate(positions.tolist()):
        visits, values = (bins == index) & (days > 0), beside.values[beside_bins == index]
        seen, length = int(counts[visits].sum()), float(days[visits].sum())
        rate, low, high = _rate(counts[visits], days[visits]) if length else (None, None, None)
        median = float(np.median(values)) if values.size else None
        rows.append(CycleRow(position, seen, length, rate, low, high, median))
    return rows


def _rate(counts: Integers, days: Floats) -> tuple[float, float, float]:
    """Return a rate and its quasi-Poisson interval."""
    total, length = float(counts.sum()), float(days.sum())
    squares = np.sum((counts - total * days / length) ** 2)
    spread = max(squares / total * counts.size / max(counts.size - 1, 1), 1) if total else 1
    low = gammaincinv(total / spread, 0.025) if total else 0
    high = gammaincinv(total / spread + 1, 0.975)
    return total / length, float(low * spread / length), float(high * spread / length)
