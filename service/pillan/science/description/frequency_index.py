"""The frequency index, and the class that it gives.

After Buurman and West (2010), USGS Professional Paper 1769, with the bands and the LP line of
Akutan, section 3. The index is of power: on amplitudes it would be about half as large.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.classes import EventClass

Band = tuple[float, float]
Gain = Callable[[Floats], Floats | None]
"""Gives the instrument's counts per m/s at some frequencies, or None if that is unknown."""

LEAD_S = 1.0
"""The window starts this long before the onset."""

# A digitiser's anti-alias filter starts to cut at about this share of the sample rate.
_USABLE_SHARE_OF_RATE = 0.375


class FrequencyIndex(NamedTuple):
    value: float
    low: float
    """What the index would be with the noise taken out of the upper band."""
    high: float
    """What it would be with the noise taken out of the lower band."""


def frequency_index(
    signal: Floats,
    noise: Floats | None,
    rate_hz: float,
    lower_band_hz: Band = (1.0, 5.0),
    upper_band_hz: Band = (10.0, 15.0),
    gain: Gain | None = None,
) -> FrequencyIndex | None:
    """Return FI = log10(mean power in the upper band / mean power in the lower band).

    `noise` is a stretch of the same channel from before the event. The result is None if the
    sample rate does not reach the upper band, if `signal` is flat or has a gap, or if the gain is
    zero.

    >>> phase = 2 * np.pi * np.arange(1000) / 100
    >>> tones = np.sin(3 * phase) + 10 * np.sin(12 * phase)  # power per hertz: 1/4 and 100/5
    >>> round(10 ** frequency_index(tones, None, rate_hz=100).value)
    80
    """
    if rate_hz < least_rate_hz(upper_band_hz) or not np.ptp(signal) > 0:
        return None
    lower, upper = _band_powers(signal, rate_hz, (lower_band_hz, upper_band_hz), gain)
    if not (0 < lower < np.inf and 0 < upper < np.inf):
        return None
    value = float(np.log10(upper / lower))
    if noise is None or not np.ptp(noise) > 0:
        return FrequencyIndex(value, value, value)
    lower_noise, upper_noise = _band_powers(noise, rate_hz, (lower_band_hz, upper_band_hz), gain)
    low = np.log10((upper - upper_noise) / lower) if upper > upper_noise else -np.inf
    high = np.log10(upper / (lower - lower_noise)) if lower > lower_noise else np.inf
    return FrequencyIndex(value, float(low), float(high))


def least_rate_hz(upper_band_hz: Band) -> float:
    return upper_band_hz[1] / _USABLE_SHARE_OF_RATE


def classify(
    stations: Sequence[FrequencyIndex], lp_below: float = -1.6
) -> tuple[EventClass, float | None]:
    """Return the class, and the median index over stations.

    The class is unknown where the noise could put the median on either side of the line.
    """
    if not stations:
        return EventClass.UNKNOWN, None
    value, low, high = np.median(np.array(stations), axis=0)
    if high < lp_below:
        return EventClass.LP, float(value)
    return (EventClass.VT if low >= lp_below else EventClass.UNKNOWN), float(value)


def _band_powers(
    samples: Floats, rate_hz: float, bands_hz: Sequence[Band], gain: Gain | None
) -> list[float]:
    # The Hann taper keeps an LP's peak from leaking into a band a thousand times weaker.
    count = len(samples)
    taper = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(count) / count)
    power = np.abs(np.fft.rfft((samples - samples.mean()) * taper)) ** 2 / (taper @ taper)
    frequency_hz = np.arange(len(power)) * rate_hz / count
    means = []
    for low_hz, high_hz in bands_hz:
        inside = (frequency_hz >= low_hz) & (frequency_hz < high_hz)
        counts_per_m_s = gain(frequency_hz[inside]) if gain else None
        with np.errstate(divide="ignore", invalid="ignore"):
            in_band = power[inside] / (1.0 if counts_per_m_s is None else counts_per_m_s**2)
        means.append(float(in_band.mean()) if inside.any() else 0.0)
    return means
