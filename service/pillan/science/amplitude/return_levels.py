"""How high a volcano's amplitude goes in ordinary times, from its peak in each fortnight."""

from collections.abc import Mapping
from math import ceil

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.model.time import DAY_NS
from pillan.science.rates.bins import Coverage
from pillan.science.rates.return_levels import Bursts

FORTNIGHT_NS = 14 * DAY_NS
_YEAR_NS = 365.25 * DAY_NS


def return_level(bursts: Bursts, per_year: float) -> float:
    """Return the lowest ratio that bursts passed at most `per_year` times a year, or 0.

    Unlike `Bursts.level` it never reaches beyond the record. The count is rounded up, so that one
    burst in a short record does not hide the next.
    """
    allowed = max(1, ceil(per_year * bursts.years))
    return float(bursts.scores[allowed]) if allowed < bursts.scores.size else 0.0


def fortnightly_peaks(
    times_ns: Integers, ratios: Floats, earlier: Mapping[int, float]
) -> dict[int, float]:
    """Return `earlier` with the peaks of these sorted times, by fortnight since 1970."""
    peaks = dict(earlier)
    if times_ns.size:
        fortnights, firsts = np.unique(times_ns // FORTNIGHT_NS, return_index=True)
        own = zip(fortnights.tolist(), np.maximum.reduceat(ratios, firsts).tolist(), strict=True)
        peaks |= {key: max(peak, earlier.get(key, 0)) for key, peak in own if peak}
    return peaks


def past_bursts(
    peaks: Mapping[int, float], fortnight: int, recorded: Coverage, unrest: Coverage
) -> Bursts:
    """Return the bursts outside `unrest` that were known to be over when `fortnight` began.

    A burst is a fortnight that tops its neighbours. So a long one counts once, and one that is
    still growing does not raise the limits against itself.
    """
    tops = [
        key
        for key, peak in peaks.items()
        if key < fortnight - 1 and peaks.get(key - 1, 0) <= peak > peaks.get(key + 1, 0)
    ]
    starts_ns = np.array(tops, dtype=np.int64) * FORTNIGHT_NS
    ordinary = unrest.share(starts_ns, starts_ns + FORTNIGHT_NS) == 0
    ratios = np.array([peaks[key] for key in tops])[ordinary]
    end_ns = np.array((fortnight - 1) * FORTNIGHT_NS)
    known_ns = int((recorded - unrest).elapsed_ns(end_ns))
    is_cut = known_ns < int(recorded.elapsed_ns(end_ns))
    return Bursts(np.sort(ratios)[::-1], known_ns / _YEAR_NS, outside_unrest=is_cut)
