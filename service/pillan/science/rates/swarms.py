"""Swarms and mainshock sequences, by the criterion of Mogi (1963) as in Akutan, section 4.

The criterion suits a quiet volcano. At a few events a day every week meets it, so a cluster may
also be asked to stand out from the background.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pillan.model.arrays import Flags, Floats, Integers
from pillan.model.constants import KM_PER_DEGREE
from pillan.model.time import DAY_NS
from pillan.science.rates.bins import Coverage
from pillan.science.rates.magnitudes import above_completeness, completeness, moment_nm

_DURATIONS_DAYS = np.arange(0.5, 5.1, 0.5)
_NEAR_THE_MIDDLE = 0.4
_MAINSHOCK_GAP = 1.0
_WEEK_NS, _BACKGROUND_WEEKS, _LEAST_WEEKS = 7 * DAY_NS, 53, 4
# A cluster holds a window at the first multiple of the background, and ends at the second.
_RAISED_RATIO, _ENDED_RATIO = 3, 2


@dataclass(frozen=True, eq=False)
class Cluster:
    start_ns: int
    end_ns: int
    members: Integers
    """Indices into the arrays that were given, in time order."""
    kind: Literal["swarm", "mainshock"]
    peak_per_day: int
    largest_magnitude: float | None
    moment_nm: float | None
    """Of the members that have a magnitude."""
    completeness: float | None
    """The magnitude below which events were left out."""
    migration_km_day: float | None
    """The trend in depth; negative is upward."""
    migration_error_km_day: float | None
    magnitude_gap: float | None = None
    """Between the two largest."""
    background_per_day: float | None = None
    """At its start. None if it was not allowed for."""

    @property
    def size(self) -> int:
        return self.members.size

    @property
    def caveat(self) -> str | None:
        """The criterion also gives the name of mainshock to a swarm that is strongest early on."""
        if (gap := self.magnitude_gap) is None:
            return "too few magnitudes to tell a mainshock"
        if self.kind == "mainshock" and gap < _MAINSHOCK_GAP:
            return f"a mainshock by timing alone: the two largest differ by {gap:.2g}"
        return None


def find_clusters(
    times_ns: Integers,
    magnitudes: Floats | None = None,
    positions: Floats | None = None,
    *,
    min_events: int = 10,
    min_magnitude: float | None = None,
    exposed: Coverage | None = None,
) -> list[Cluster]:
    """Find the clusters among events of one class.

    `positions` has a row of latitude, longitude and depth in km for each event. What is not
    known is NaN, and such an event is kept. `min_magnitude` is the completeness by default.

    A window of T = 0.5 to 5 days qualifies with `min_events` events and a busiest day of
    Nd > 2√T. Windows that share events are one cluster. That is the plain recipe.

    Given four weeks of `exposed` time, the window must also hold 3μ + 3√μ events, where μ is
    the background's count in it, and the cluster is cut to where it runs at over twice that rate.

    >>> [(each.kind, each.size) for each in find_clusters(np.arange(12) * DAY_NS // 24)]
    [('swarm', 12)]
    """
    magnitudes = np.full(times_ns.size, np.nan) if magnitudes is None else magnitudes
    positions = np.full((times_ns.size, 3), np.nan) if positions is None else positions
    least = completeness(magnitudes) if min_magnitude is None else min_magnitude
    order = np.argsort(times_ns, kind="stable")
    order = order[above_completeness(magnitudes[order], least)]
    clusters = []
    per_day = _background(times_ns[order], exposed or Coverage())
    for run in _raised_runs(times_ns[order], np.nan_to_num(per_day), min_events):
        members = order[run]
        members = members[~_far_from_largest(magnitudes[members], positions[members])]
        if members.size >= min_events:
            sizes, depths_km = magnitudes[members], positions[members, 2]
            cluster = _describe(members, times_ns[members], sizes, depths_km, least)
            background = float(per_day[run.start]) if np.isfinite(per_day[run.start]) else None
            clusters.append(replace(cluster, background_per_day=background))
    return clusters


def _background(times_ns: Integers, exposed: Coverage) -> Floats:
    """Return at each event the median daily rate of the 53 exposed weeks nearest to it, or NaN.

    A median on both sides ignores swarms, and steps where the network changes.
    """
    if (size := exposed.duration_ns // _WEEK_NS) < _LEAST_WEEKS:
        return np.full(times_ns.size, np.nan)
    weeks = exposed.elapsed_ns(times_ns) // _WEEK_NS
    counts = np.bincount(weeks[exposed.contains(times_ns)], minlength=size)[:size]
    medians = np.median(sliding_window_view(counts, min(_BACKGROUND_WEEKS, size)), axis=1)
    # A step falls within some week, all of which takes the higher side.
    near = np.clip(weeks - _BACKGROUND_WEEKS // 2 + np.array([[-1], [0], [1]]), 0, medians.size - 1)
    return np.asarray(medians[near].max(axis=0) / 7)


def _runs(times_ns: Integers, background_per_day: Floats, min_events: int) -> list[slice]:
    firsts = np.arange(times_ns.size)
    day_ends = np.searchsorted(times_ns, times_ns + DAY_NS)
    reach = firsts.copy()
    for days in _DURATIONS_DAYS:
        ends = np.searchsorted(times_ns, times_ns + int(days * DAY_NS))
        # The window must hold this many events in a row that lie within a day.
        needed = int(2 * np.sqrt(days)) + 1
        busy = np.append(0, np.cumsum(day_ends - firsts >= needed))
        has_busy_day = busy[np.maximum(ends - needed + 1, firsts)] > busy[firsts]
        usual = days * background_per_day
        least = np.maximum(min_events, _RAISED_RATIO * usual + 3 * np.sqrt(usual))
        reach = np.where((ends - firsts >= least) & has_busy_day, ends, reach)
    starts = np.flatnonzero(reach > firsts)
    ends = np.maximum.accumulate(reach[starts])
    apart = np.flatnonzero(starts[1:] >= ends[:-1])
    pairs = zip([*starts[:1], *starts[apart + 1]], [*ends[apart], *ends[-1:]], strict=True)
    return [slice(*pair) for pair in pairs]


def _raised_runs(times_ns: Integers, background_per_day: Floats, min_events: int) -> list[slice]:
    """Cut each run to the stretch where it most exceeds the background, and search the rest anew.

    A window of five days takes in the ordinary days around a burst, and may join two bursts.
    """
    gaps_days = np.diff(times_ns, prepend=times_ns[:1]) / DAY_NS
    surplus = np.cumsum(1 - _ENDED_RATIO * background_per_day * gaps_days)
    found, left = [], [slice(0, times_ns.size)]
    while left:
        part = left.pop()
        for run in _runs(times_ns[part], background_per_day[part], min_events):
            first, end = part.start + run.start, part.start + run.stop
            own = surplus[first:end]
            last = int(np.argmax(own - np.minimum.accumulate(own)))
            found.append(slice(first + int(own[: last + 1].argmin()), first + last + 1))
            left += [slice(first, found[-1].start), slice(found[-1].stop, end)]
    return sorted(found, key=lambda run: run.start)


def _far_from_largest(magnitudes: Floats, positions: Floats) -> Flags:
    """Mark the events more than three standard deviations of position from the largest."""
    located = np.isfinite(positions[:, :2]).all(axis=1)
    if located.sum() < 3:
        return np.zeros(located.size, dtype=bool)
    largest = np.where(located, np.nan_to_num(magnitudes, nan=-99), -np.inf).argmax()
    north, east, down_km = np.nan_to_num(positions - positions[largest]).T
    east = ((east + 180) % 360 - 180) * np.cos(np.radians(positions[largest, 0]))
    squares_km2 = (north**2 + east**2) * KM_PER_DEGREE**2 + down_km**2
    return np.asarray(located & (squares_km2 > 3**2 * squares_km2[located].mean()))


def _describe(
    members: Integers,
    times_ns: Integers,
    magnitudes: Floats,
    depths_km: Floats,
    least: float | None,
) -> Cluster:
    known = magnitudes[np.isfinite(magnitudes)]
    in_a_day = np.searchsorted(times_ns, times_ns + DAY_NS) - np.arange(times_ns.size)
    migration, error = _trend((times_ns - times_ns[0]) / DAY_NS, depths_km)
    return Cluster(
        start_ns=int(times_ns[0]),
        end_ns=int(times_ns[-1]),
        members=members,
        kind="swarm" if _is_swarm(known) else "mainshock",
        peak_per_day=int(in_a_day.max()),
        largest_magnitude=float(known.max()) if known.size else None,
        moment_nm=float(moment_nm(known).sum()) if known.size else None,
        completeness=least,
        migration_km_day=migration,
        migration_error_km_day=error,
        magnitude_gap=_gap(known),
    )


def _is_swarm(magnitudes: Floats) -> bool:
    """Say whether the two largest differ by under 1, and the largest is not early in the order."""
    if (gap := _gap(magnitudes)) is None:
        return True
    place = np.flatnonzero(magnitudes == magnitudes.max())[-1] / (magnitudes.size - 1)
    return bool(gap < _MAINSHOCK_GAP and place >= _NEAR_THE_MIDDLE)


def _gap(magnitudes: Floats) -> float | None:
    return round(float(np.ptp(np.sort(magnitudes)[-2:])), 6) if magnitudes.size > 1 else None


def _trend(days: Floats, depths_km: Floats) -> tuple[float | None, float | None]:
    """Return the least-squares slope and its standard error."""
    known = np.isfinite(depths_km)
    if known.sum() < 5 or not np.ptp(days[known]):
        return None, None
    x, y = days[known] - days[known].mean(), depths_km[known] - depths_km[known].mean()
    slope = x @ y / (x @ x)
    return float(slope), float(np.sqrt(np.sum((y - slope * x) ** 2) / (x.size - 2) / (x @ x)))
