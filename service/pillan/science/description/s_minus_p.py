"""The delay of S after P, as evidence that an earthquake is far away.

A distant earthquake's P coda holds its level until a stronger S comes. A local event's coda dies
away, so a second event that follows it is not taken for its S. The test is pillan's own.
"""

from collections.abc import Sequence

import numpy as np

from pillan.model.arrays import Floats

BEFORE_S = 9.0
"""The trace starts this long before P: noise, and a second in case the onset is late."""
LONGEST_S = 60.0
"""No later S is looked for. This is some 500 km."""
LEVEL_S = 3.0
"""A level is the mean energy over this long."""

_BIN_S = 0.25
_EARLIEST_S = 2.0  # an emergent P is still growing before this
_ABOVE_NOISE = 3.0
_LEAST_CODA_SHARE = 0.2
_LEAST_RISE, _MOST_RISE = 2.5, 50.0
_AGREEMENT_S, _AGREEMENT_SHARE = 1.0, 0.1


def s_minus_p_s(energy: Floats, rate_hz: float) -> float | None:
    """Return when the energy rises most within the P coda, or None if no S is clear.

    `energy` is the square of band-passed motion, from `BEFORE_S` before P. A gap ends the search.

    >>> s_minus_p_s(np.repeat([1.0, 10, 100], [9 * 20, 8 * 20, 20 * 20]), rate_hz=20)
    8.0
    """
    binned, first, width = _binned(energy, rate_hz), _bins(BEFORE_S), _bins(LEVEL_S)
    noise, signal = binned[: first - _bins(1.0)].mean(), binned[first:]
    if len(signal) < 3 * width:
        return None
    level = np.convolve(signal, np.ones(width) / width, "valid")
    floor = np.maximum(_ABOVE_NOISE * noise, _LEAST_CODA_SHARE * np.maximum.accumulate(level))
    coda_end = int(np.argmin(np.append(level > floor, False)))
    times = np.arange(_bins(_EARLIEST_S), min(coda_end, _bins(LONGEST_S) + 1))
    if not len(times):
        return None
    total, starts = np.append(0, np.cumsum(signal)), np.maximum(times - width, 0)
    with np.errstate(divide="ignore"):
        rise = level[times] / ((total[times] - total[starts]) / (times - starts))
    at = times[rise.argmax()]
    coda = level[: max(at - width, 0) + 1].max()
    # A rockfall or a tremor swells all the way, where a P wave starts near its full level.
    is_level = level[0] >= 2 * _LEAST_CODA_SHARE * coda
    has_lasted = signal[max(at - width // 2, 0) : at].mean() >= _LEAST_CODA_SHARE * coda
    is_clear = _LEAST_RISE <= rise.max() <= _MOST_RISE and level[at] >= coda
    return float(at * _BIN_S) if is_level and has_lasted and is_clear else None


def regional_delay_s(
    delays_s: Sequence[float | None], above_s: float, min_stations: int = 3
) -> float | None:
    """Return the median S−P if it shows a regional earthquake, and None in doubt.

    The delays are in the order of the stations' onsets. `min_stations` must agree on one above
    `above_s`. They must be half of all, and three times those that find another delay. The first
    station must be among them, since a local source shows its short coda best nearby.
    """
    measured = np.array([each for each in delays_s if each is not None])
    if not len(measured) or delays_s[0] is None:
        return None
    median = float(np.median(measured))
    is_near = np.abs(measured - median) <= _AGREEMENT_S + _AGREEMENT_SHARE * median
    # From one source, S-P cannot shrink at a station that P reaches later.
    agrees = is_near & (measured > above_s) & (measured >= measured[0] - _AGREEMENT_S)
    count = int(agrees.sum())
    needed = max(min_stations, len(delays_s) / 2, 3 * (len(measured) - count))
    return median if agrees[0] and count >= needed else None


def _bins(duration_s: float) -> int:
    return round(duration_s / _BIN_S)


def _binned(energy: Floats, rate_hz: float) -> Floats:
    edges = np.round(np.arange(0, len(energy) + 0.5, _BIN_S * rate_hz)).astype(int)
    return np.asarray(np.add.reduceat(energy[: edges[-1]], edges[:-1]) / np.diff(edges))
