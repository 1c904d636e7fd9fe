"""The time that a catalogue covers, inferred from the gaps between its events (*lines*).

A gap is measured in *waits*: the time within which the next line comes, from three moments in
four. Unlike a mean rate, this is set by the pauses between bursts and not by the bursts. For a
Poisson process a wait is ln(4) mean intervals, so a gap of 15 waits has a chance of 4**-15.
"""

import numpy as np

from pillan.model.arrays import Integers
from pillan.model.spans import Span
from pillan.model.time import DAY_NS
from pillan.science.rates.bins import Coverage

HOLE_WAITS = 15
_SHARE_OF_MOMENTS = 0.75
_SHORTEST_HOLE_NS = DAY_NS  # the quiet before an explosion lasts hours, and must stay in sight
_SIDE_GAPS, _SHORTEST_SIDE_NS, _SIDE_LINES = 4, 30 * DAY_NS, 20
_FEW_LINES, _LONG_ENOUGH_NS = 10, 90 * DAY_NS
_LEAST_SIDE_WAITS = 20  # a few bursts do not show how long a pause can be
_EARLY_SHARE = 0.01
_STRAY_NS, _STRAY_WAITS = 30 * DAY_NS, 3 * HOLE_WAITS


def catalogue_coverage(times_ns: Integers, imports: Coverage | None = None) -> Coverage:
    """Return what the sorted lines cover, without the holes and the stray lines at either end.

    `imports` holds each import's span from its first line to its last; by default there was one.
    Inside an import, a gap is a hole if both sides find it implausible. Between imports, it is
    one unless both sides find it plausible.
    """
    if not times_ns.size:
        return Coverage()
    if imports is None:
        imports = Coverage([Span(int(times_ns[0]), int(times_ns[-1]) + 1)])
    # The gaps before a line are those after it, with time reversed.
    ahead_ns, behind_ns = times_ns, -times_ns[::-1]
    gaps_ns = np.diff(times_ns)
    is_seam = np.diff(imports.elapsed_ns(times_ns)) < gaps_ns
    holes, bridges = [], []
    for at in np.flatnonzero(is_seam | (gaps_ns >= _SHORTEST_HOLE_NS)).tolist():
        sides = ahead_ns[at + 1 :], behind_ns[gaps_ns.size - at :]
        waits = (_in_waits(int(gaps_ns[at]), _nearby(side, int(gaps_ns[at]))) for side in sides)
        gap = Span(int(times_ns[at]), int(times_ns[at + 1]))
        if not is_seam[at]:
            if all(each >= HOLE_WAITS for each in waits):
                holes.append(Span(gap.start_ns + 1000, gap.end_ns))
        elif all(each < HOLE_WAITS for each in waits):
            bridges.append(gap)
    covered = (imports | Coverage(bridges)) - Coverage(holes)
    start_ns, end_ns = imports.extent
    if strays := _strays(ahead_ns):
        start_ns = int(times_ns[strays])
    if strays := _strays(behind_ns):
        end_ns = int(times_ns[-1 - strays]) + 1000
    return covered.within(Span(start_ns, end_ns))


def _nearby(side_ns: Integers, gap_ns: int) -> Integers:
    """Return the lines that a gap is compared with, of those that lead away from it."""
    reach_ns = min(int(side_ns[0]) + max(_SIDE_GAPS * gap_ns, _SHORTEST_SIDE_NS), int(side_ns[-1]))
    return side_ns[: max(int(np.searchsorted(side_ns, reach_ns)), _SIDE_LINES) + 1]


def _in_waits(gap_ns: int, side_ns: Integers) -> float:
    """Return a gap's length in a side's waits, or NaN if the side is too short to tell."""
    if side_ns.size < _FEW_LINES:
        return np.nan
    # The longest is left out, so that two holes close together do not excuse each other.
    pauses_ns = np.sort(np.diff(side_ns))[:-1].astype(np.float64)
    within_ns = np.cumsum(pauses_ns) + pauses_ns * np.arange(pauses_ns.size)[::-1]
    if within_ns[-1] <= min(2 * gap_ns, _LONG_ENOUGH_NS):
        return np.nan
    wait_ns = np.interp(_SHARE_OF_MOMENTS * within_ns[-1], np.r_[0, within_ns], np.r_[0, pauses_ns])
    waits, is_brief = gap_ns / float(wait_ns), within_ns[-1] < _LEAST_SIDE_WAITS * wait_ns
    return np.nan if is_brief and waits >= HOLE_WAITS else waits


def _strays(times_ns: Integers) -> int:
    """Return how many of the first lines lie implausibly far before the rest.

    They are too few to measure a wait from. So the whole of the rest must agree with its first
    part, or the calm before a crisis would be cut off.
    """
    times_ns = times_ns[:-_FEW_LINES]  # the far end may have strays of its own
    for count in range(min(_FEW_LINES, times_ns.size) - 1, 0, -1):
        gap_ns, rest_ns = int(times_ns[count] - times_ns[count - 1]), times_ns[count:]
        sides = _nearby(rest_ns, gap_ns), rest_ns
        if gap_ns >= _STRAY_NS and all(_in_waits(gap_ns, side) >= _STRAY_WAITS for side in sides):
            return count
    return 0


def missing_records(active_ns: Integers, listed: Coverage) -> Coverage:
    """Return the runs of zeros in a daily log that stand for no record.

    `active_ns` holds the start and end of each day with an event, of the `listed` days. A written
    zero is believed more than a gap, so a run must last 90 days. It must be a hole, or lie at the
    very start of a log that is much longer and busy throughout: logs are filled back with zeros.
    """
    starts_ns, ends_ns = np.unique(active_ns.reshape(-1, 2), axis=0).T
    if not starts_ns.size:
        return Coverage()
    first_ns, last_ns = listed.extent
    covered, missing = catalogue_coverage(starts_ns), []
    for at, run in enumerate(map(Span, [first_ns, *ends_ns.tolist()], starts_ns.tolist())):
        if run.duration_ns < _LONG_ENOUGH_NS:
            continue
        is_early = at <= _EARLY_SHARE * starts_ns.size and (
            _SIDE_GAPS * (run.end_ns - first_ns) <= last_ns - run.end_ns
        )
        if is_early and _in_waits(run.duration_ns, starts_ns[at:]) >= HOLE_WAITS:
            missing.append(Span(first_ns, run.end_ns))
        elif at and not covered.within(run):
            missing.append(run)
    # Days that have no row are not among the zeros.
    return Coverage(missing) - (Coverage(missing) - listed)
