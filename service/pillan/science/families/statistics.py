"""What a family's times and stack say about its source."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, SECOND_NS

MIN_WATCHED_SHARE = 0.9
"""An interval counts if the network could have seen an event in this much of it."""


class Drift(NamedTuple):
    """The least-squares line of correlation against time, with the slope's 95 % interval."""

    per_day: float
    low: float
    high: float
    intercept: float
    """The line's value at the first point."""
    p_value: float


class Intervals(NamedTuple):
    used: int
    quartiles_s: tuple[float, float, float]
    mean_s: float
    variation: float | None
    """The standard deviation over the mean: 0 for a clock, 1 at random, more in bursts."""


class Frequencies(NamedTuple):
    central_hz: float
    """The mean frequency, weighted by power."""
    low_hz: float
    high_hz: float
    """Half of the power lies between these two."""


def fit_drift(times_ns: Integers, correlations: Floats) -> Drift | None:
    """Fit correlation = intercept + slope·t. None for under three points, which give no error.

    >>> round(fit_drift(DAY_NS * np.arange(3), np.array([1.0, 0.9, 0.8])).per_day, 6)
    -0.1
    """
    from scipy.special import stdtr, stdtrit

    if len(times_ns) < 3 or np.ptp(times_ns) == 0:
        return None
    days = (times_ns - times_ns[0]) / DAY_NS
    centred, freedom = days - days.mean(), len(days) - 2
    slope = float(centred @ correlations / (centred @ centred))
    residuals = correlations - correlations.mean() - slope * centred
    error = float(np.sqrt(residuals @ residuals / freedom / (centred @ centred)))
    margin = error * float(stdtrit(freedom, 0.975))
    is_flat = np.ptp(correlations) == 0
    p_value = 1.0 if is_flat else float(2 * stdtr(freedom, -abs(slope) / max(error, 1e-300)))
    intercept = float(correlations.mean() - slope * days.mean())
    return Drift(slope, slope - margin, slope + margin, intercept, p_value)


def inter_event_times(times_ns: Integers, watched: Sequence[Span]) -> Intervals | None:
    """Describe the times between successive events, but for those that span a gap in `watched`."""
    if len(times_ns) < 2 or not watched:
        return None
    edges_s = (np.array(watched).ravel() - times_ns[0]) / SECOND_NS
    steps_s = np.diff(edges_s) * (np.arange(len(edges_s) - 1) % 2 == 0)
    times_s = (times_ns - times_ns[0]) / SECOND_NS
    seen_s = np.diff(np.interp(times_s, edges_s, np.concatenate([[0], np.cumsum(steps_s)])))
    intervals_s = np.diff(times_s)
    intervals_s = intervals_s[(intervals_s > 0) & (seen_s >= MIN_WATCHED_SHARE * intervals_s)]
    if not len(intervals_s):
        return None
    low, middle, high = np.percentile(intervals_s, [25, 50, 75]).tolist()
    mean_s = float(intervals_s.mean())
    variation = float(intervals_s.std(ddof=1)) / mean_s if len(intervals_s) > 1 else None
    return Intervals(len(intervals_s), (low, middle, high), mean_s, variation)


def frequencies(windows: Floats, rate_hz: float) -> Frequencies | None:
    """Measure the mean spectrum of windows, one in each row. Each has the same weight."""
    if not windows.size:
        return None
    count = 8 * windows.shape[1]  # padding makes the quartiles smooth
    power = np.abs(np.fft.rfft(windows - windows.mean(axis=1, keepdims=True), count)) ** 2
    shares = (power / power.sum(axis=1, keepdims=True)).mean(axis=0)
    frequency_hz = np.fft.rfftfreq(count, 1 / rate_hz)
    low, high = np.interp([0.25, 0.75], np.cumsum(shares) - shares / 2, frequency_hz).tolist()
    return Frequencies(float(shares @ frequency_hz), low, high)


def quarter_wavelength_m(frequency_hz: float, speed_km_s: float) -> float:
    """Return v / 4f, the distance within which sources give much the same waveform.

    After Geller and Mueller (1980), Geophys. Res. Lett. 7, 821–824.

    >>> quarter_wavelength_m(5, speed_km_s=2.5)
    125.0
    """
    return 1000 * speed_km_s / (4 * frequency_hz)
