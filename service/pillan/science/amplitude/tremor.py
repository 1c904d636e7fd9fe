"""Tremor: an amplitude that stays raised at several stations, and not at a distant one."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Integers
from pillan.model.time import MINUTE_NS

ARRESTOR_MEMORY_MIN = 3
"""A wave may pass the arrestor minutes before it has passed the volcano."""

STRONG_CM2 = 5.0
"""No quiet volcano has such a reduced displacement at every station."""

# A large eruption reaches the arrestor too, but far weaker than it is on the volcano.
_OVERRULING_RATIO = 10.0
_LULL_NS = 15 * MINUTE_NS


class NetworkMinute(NamedTuple):
    ratio: float
    """The multiple of their usual amplitude that `min_stations` stations reach."""
    stations: int
    """How many are raised."""
    strongest: str


def network_minute(
    ratios: Mapping[str, float], min_stations: int, raised_ratio: float
) -> NetworkMinute | None:
    """Take each station's amplitude over its usual one. With too few, nothing can be said."""
    if len(ratios) < min_stations:
        return None
    names = sorted(ratios, key=lambda name: (-ratios[name], name))
    raised = sum(each >= raised_ratio for each in ratios.values())
    return NetworkMinute(ratios[names[min_stations - 1]], raised, names[0])


def is_arrested(network_ratio: float, arrestor_ratios: Sequence[float], limit: float) -> bool:
    """Tell whether the arrestor's last minutes show that the shaking comes from afar."""
    ratio = max(arrestor_ratios, default=0.0)
    return ratio >= limit and network_ratio < _OVERRULING_RATIO * ratio


def lull_ns(least_minutes: int) -> int:
    """Return the calm that ends an episode. A shorter one could lie within what opens an alert."""
    return max(_LULL_NS, (least_minutes + 1) * MINUTE_NS)


def episodes(minutes_ns: Integers, least_minutes: int) -> list[slice]:
    """Group the sorted starts of raised minutes into episodes.

    An episode ends at a lull, and somewhere has `least_minutes` raised minutes
    within twice that time.
    """
    breaks = np.flatnonzero(np.diff(minutes_ns) > lull_ns(least_minutes)) + 1
    edges = [0, *breaks.tolist(), len(minutes_ns)]
    window_ns = 2 * least_minutes * MINUTE_NS
    held = np.searchsorted(minutes_ns, minutes_ns + window_ns) - np.arange(len(minutes_ns))
    runs = map(slice, edges, edges[1:])
    return [run for run in runs if (held[run] >= least_minutes).any()]
