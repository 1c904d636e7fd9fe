"""The network's amplitude ratio: raised at several stations, and not at a distant one.

The ratio is the k-th largest of level / baseline over the stations, for k = `min_stations`. The
*arrestor* is a station far from the volcano. When it shakes too, the source is not the volcano.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Flags, Floats, Integers
from pillan.model.channel import station_of
from pillan.model.time import MINUTE_NS
from pillan.science.amplitude.baseline import Usual

ARRESTOR_MEMORY_NS = 2 * MINUTE_NS
"""A wave may reach the arrestor up to this long before it has passed the volcano."""

# A large eruption reaches the arrestor too, but far weaker than it is on the volcano.
_OVERRULING_RATIO = 10.0


class Network:
    """The channels that are the columns of an array of levels."""

    def __init__(self, channels: Sequence[str], is_arrestor: Sequence[bool]) -> None:
        # An imported series may be named after its station alone.
        self.stations = [station_of(each) if each.count(".") == 3 else each for each in channels]
        self.arrestor: Flags = np.array(is_arrestor, dtype=np.bool_)
        stations = np.array(self.stations)
        near = [np.flatnonzero((stations == e) & ~self.arrestor) for e in set(self.stations)]
        self._shared = [columns for columns in near if columns.size > 1]

    def by_station(self, ratios: Floats) -> Floats:
        """Blank the arrestor, and all but the one of a station's channels that rose most."""
        own = np.where(self.arrestor, np.nan, ratios)
        for columns in self._shared:
            best = np.nan_to_num(own[:, columns], nan=-1).argmax(axis=1)
            own[:, columns] = np.where(columns == columns[best, None], own[:, columns], np.nan)
        return own


class NetworkSteps(NamedTuple):
    """Each has a row for each step of time."""

    by_station: Floats
    """Each station's multiple of its usual level, in the column of the channel that gave it.
    It is 0 where no usual level is known."""
    ratio: Floats
    """The multiple that enough stations reach. NaN if too few record, or the arrestor shakes."""
    quiet_known: Flags
    arrestor_ratio: Floats

    @property
    def quiet_ratio(self) -> Floats:
        return np.where(self.quiet_known, self.ratio, np.nan)

    def strongest(self, step: int) -> int:
        return int(np.nanargmax(self.by_station[step]))

    def arrestor_at(self, step: int) -> float | None:
        ratio = float(self.arrestor_ratio[step])
        return round(ratio, 3) if np.isfinite(ratio) else None

    def since(self, step: int) -> "NetworkSteps":
        return NetworkSteps(*(each[step:] for each in self))  # type: ignore[arg-type]


def judge_network(
    network: Network,
    ends_ns: Integers,
    levels: Floats,
    usual: Usual,
    min_stations: int | Integers,
    arrestor_limit: float,
) -> NetworkSteps:
    """Compare `levels`, a row for each of the sorted `ends_ns`, with the usual ones."""
    ratios = levels / np.nan_to_num(usual.levels, nan=np.inf)
    by_station = network.by_station(ratios)
    # Sorting puts NaN last, and the added column serves a network with too few channels.
    falling = np.column_stack([-np.sort(-by_station, axis=1), np.full(len(levels), np.nan)])
    ratio = falling[np.arange(len(levels)), np.minimum(min_stations - 1, levels.shape[1])]
    afar = _recent_peaks(ends_ns, ratios[:, network.arrestor])
    ratio[(afar >= arrestor_limit) & (ratio < _OVERRULING_RATIO * afar)] = np.nan
    quiet_known = (np.isfinite(by_station) & usual.quiet).sum(axis=1) >= min_stations
    return NetworkSteps(by_station, ratio, quiet_known, afar)


def _recent_peaks(ends_ns: Integers, ratios: Floats) -> Floats:
    own = peaks = np.fmax.reduce(ratios, axis=1, initial=0.0)
    first = np.searchsorted(ends_ns, ends_ns - ARRESTOR_MEMORY_NS)
    for back in range(1, ARRESTOR_MEMORY_NS // MINUTE_NS + 1):
        peaks = np.maximum(peaks, own[np.maximum(np.arange(own.size) - back, first)])
    return np.where(peaks > 0, peaks, np.nan)
