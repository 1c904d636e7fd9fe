"""Which station's clock is wrong, from the clock errors of the pairs."""

from collections.abc import Mapping

import numpy as np

LEAST_STATIONS = 3


def station_clocks(pairs_s: Mapping[tuple[str, str], float]) -> dict[str, float]:
    """Return how far each station's time stamps run ahead, with the median station at zero.

    `pairs_s` holds the second's error less the first's. Stations that are linked to fewer than two
    others are left out, since either of two could be the wrong one.
    """
    groups: list[set[str]] = []
    for pair in pairs_s:
        joined = set(pair).union(*(group for group in groups if group & set(pair)))
        groups = [group for group in groups if not group & joined] + [joined]
    found: dict[str, float] = {}
    for stations in (sorted(group) for group in groups if len(group) >= LEAST_STATIONS):
        own = [pair for pair in pairs_s if pair[0] in stations]
        design = [
            [(name == second) - (name == first) for name in stations] for first, second in own
        ]
        clocks_s = np.linalg.lstsq(np.array(design, dtype=float), [pairs_s[p] for p in own])[0]
        found |= zip(stations, (clocks_s - np.median(clocks_s)).tolist(), strict=True)
    return found
