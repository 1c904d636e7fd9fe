"""A station's clock against the others', from earthquakes that repeat.

The same source gives the same travel times. If one station's waveform comes later than it did,
relative to the rest of the network, its clock has gained that much. The method is pillan's own.
"""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.constants import MAD_TO_SIGMA
from pillan.science.detection.whitening import whitened_correlation

_LEAST_CORRELATION = 0.7
_PEAK_SAMPLES, _RIVAL_SHARE = 4, 0.75
_LEAST_STATIONS = 3
_LEAST_EVENTS = 2


class Offset(NamedTuple):
    offset_s: float
    """Positive for a clock that is ahead."""
    error_s: float
    events: int


def best_lag(template: Floats, samples: Floats) -> int | None:
    """Return the index in `samples` at which `template` fits best, if it fits only there."""
    if np.isnan(samples).any() or np.isnan(template).any():
        return None
    centred = template - template.mean()
    count, level = len(template), samples - samples.mean()
    sums, squares = (np.cumsum(np.append(0.0, each)) for each in (level, level**2))
    energies = squares[count:] - squares[:-count] - (sums[count:] - sums[:-count]) ** 2 / count
    norms = np.sqrt(np.maximum(energies, 0) * (centred @ centred))
    correlations = np.correlate(samples, centred) / np.where(norms > 0, norms, np.inf)
    best = int(correlations.argmax())
    is_inside = 0 < best < len(correlations) - 1
    if not (is_inside and correlations[best] >= _LEAST_CORRELATION):
        return None
    # A ringing waveform fits nearly as well a cycle off, and in a swarm the next event fits too.
    whitened = whitened_correlation(samples, template)[: len(correlations)]
    is_near = np.abs(np.arange(len(whitened)) - best) <= _PEAK_SAMPLES
    rival = whitened[~is_near].max(initial=0)
    return best if rival < _RIVAL_SHARE * whitened[is_near].max() else None


def clock_offsets(lags_s: Sequence[Mapping[str, float]], resolution_s: float) -> dict[str, Offset]:
    """Return the median over events of each station's lag less the network's median lag.

    That takes three stations: of two, either could be the wrong one.

    >>> clock_offsets([{"A": 1.0, "B": 1.0, "C": 1.5}] * 2, resolution_s=0.02)["C"].offset_s
    0.5
    """
    residuals_s: dict[str, list[float]] = {}
    for event in (each for each in lags_s if len(each) >= _LEAST_STATIONS):
        middle_s = median(event.values())
        for station, lag_s in event.items():
            residuals_s.setdefault(station, []).append(lag_s - middle_s)
    offsets = {}
    for station, own_s in residuals_s.items():
        if len(own_s) >= _LEAST_EVENTS:
            offset_s = median(own_s)
            scatter_s = MAD_TO_SIGMA * median(abs(each - offset_s) for each in own_s)
            offsets[station] = Offset(offset_s, max(scatter_s, resolution_s), len(own_s))
    return offsets


def is_offset_significant(offset_s: float, error_s: float, limit_s: float) -> bool:
    return abs(offset_s) >= max(limit_s, 2 * error_s)
