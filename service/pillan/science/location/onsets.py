"""Sharp rises of energy on one station, each timed by the AIC and given an error."""

from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

from pillan.model.arrays import Floats
from pillan.science.location.recordings import Recording

_AFTER_S, _BEFORE_S, _APART_S = 0.4, 1.2, 0.35
_MIN_RATIO = 3.5
_MAX_ONSETS = 5
_AIC_BEFORE_S, _AIC_AFTER_S = 0.7, 0.4
_INDEPENDENT_SAMPLES_HZ = 15
_LEAST_ERROR_S = 0.015


class Onset(NamedTuple):
    channel: str
    time_s: float
    error_s: float
    ratio: float
    """The power after it over the power before."""


def find_onsets(recording: Recording, rows: list[int]) -> list[Onset]:
    """Return the strongest onsets on some components of a band-passed recording, by time."""
    if not rows:
        return []
    rate_hz, squares = recording.rate_hz, recording.samples[rows] ** 2
    power = squares.sum(axis=0)
    after, before = round(_AFTER_S * rate_hz), round(_BEFORE_S * rate_hz)
    if power.size <= before + after:
        return []
    energy = np.append(0, np.nancumsum(power))
    gaps = np.append(0, np.isnan(power).cumsum())
    at = np.arange(before, power.size - after)
    earlier = (energy[at] - energy[at - before]) / before + 1e-12 * energy[-1] / power.size
    ratio = (energy[at + after] - energy[at]) / after / earlier
    # The end of a gap is no onset. A gap that follows may be clipping, and does no harm.
    ratio[gaps[at + 1] > gaps[at - before]] = 0
    peaks = find_peaks(ratio, _MIN_RATIO, distance=max(_APART_S * rate_hz, 1))[0]
    found: list[Onset] = []
    for peak in peaks[np.argsort(-ratio[peaks])]:
        first = at[peak] - round(_AIC_BEFORE_S * rate_hz)
        window = slice(first, at[peak] + round(_AIC_AFTER_S * rate_hz))
        near = power[window]
        index, error = _change_point(np.where(np.isnan(near), np.fmax.reduce(near), near), rate_hz)
        time_s = recording.start_s + (first + index) / rate_hz
        if all(abs(time_s - each.time_s) > _APART_S / 2 for each in found):
            loudest = np.nansum(squares[:, window], axis=1).argmax() if len(rows) > 1 else 0
            channel = recording.channels[rows[loudest]]
            error_s = float(np.hypot(error / rate_hz, max(_LEAST_ERROR_S, 0.5 / rate_hz)))
            found.append(Onset(channel, float(time_s), error_s, float(ratio[peak])))
        if len(found) == _MAX_ONSETS:
            break
    return sorted(found, key=lambda each: each.time_s)


def _change_point(power: Floats, rate_hz: float) -> tuple[int, float]:
    """Return the sample at which the variance steps up, and the spread of its likelihood.

    AIC(k) = k·ln(variance before k) + (n − k)·ln(variance from k on), after Maeda (1985), Zisin 38.

    >>> _change_point(np.repeat([1.0, 100.0], [70, 40]), rate_hz=100)[0]
    70
    """
    margin = max(round(0.1 * rate_hz), 1)
    energy, k = power.cumsum() + 1e-12 * power.sum(), np.arange(margin, power.size - margin)
    before = energy[k - 1] / k
    after = np.maximum((energy[-1] - energy[k - 1]) / (power.size - k), before)
    aic = k * np.log(before) + (power.size - k) * np.log(after)
    best = int(k[aic.argmin()])
    likelihood = np.exp(-(aic - aic.min()) / 2 * min(_INDEPENDENT_SAMPLES_HZ / rate_hz, 1))
    return best, float(np.sqrt((k - best) ** 2 @ likelihood / likelihood.sum()))
