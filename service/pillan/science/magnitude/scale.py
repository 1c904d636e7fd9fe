"""From amplitudes to magnitudes, each with a standard error."""

from math import exp, hypot, log10, pi, sqrt
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Flags, Floats
from pillan.model.constants import MAD_TO_SIGMA
from pillan.model.errors import InputError

MIN_EARTHQUAKES = 5
NEAREST_KM = 0.5
"""Amplitudes do not grow without bound towards a source whose place is known no better."""

_OUTLIER_SIGMAS = 3.5
_LEAST_OUTLIER = 0.6
"""Three times a catalogue's usual error. The MAD of a few earthquakes can be small by chance."""
_LOOSEST_SLOPE = 0.2
_RULED_OUT_SIGMAS = 3
_LEAST_SPREAD = 0.5
"""Of magnitudes. Below this, a catalogue's own errors of 0.2 flatten the slope by over 15 %."""
_STATION_SCATTER, _ITS_WEIGHT = 0.25, 2
"""Assumed between stations, and counted as this many degrees of freedom beside the measured."""
_WILD_STATION = 0.5
"""A station this far from the median, a factor of three, has a fault or another signal."""
_LEAST_MATCH_SCATTER = 0.05
_LEAST_ANCHORS_FOR_SCATTER = 3


class Estimate(NamedTuple):
    value: float
    error: float


def log_source_amplitude(
    amplitude: Floats, distance_km: Floats, frequency_hz: float, q: float, speed_km_s: float
) -> Floats:
    """Return log10 A0, where A0 = A·r·exp(B·r), B = πf/(Qβ), and r is in km.

    After Llaima, section 2.5, whose preprint divides by the exponential and so applies the loss
    twice. `MagnitudeLine` turns it into the amplitude magnitude. Here 1 + 0.2π / ln 10:

    >>> log_source_amplitude(np.ones(1), np.array([10.0]), 5, q=100, speed_km_s=2.5).round(2)
    array([1.27])
    """
    path_km = np.maximum(distance_km, NEAREST_KM)
    loss = pi * frequency_hz / (q * speed_km_s) * path_km
    return np.asarray(np.log10(amplitude * path_km) + loss / np.log(10))


def local_magnitudes(
    wood_anderson_nm: Floats, distance_km: Floats, terms: tuple[float, float, float]
) -> Floats:
    """Return ML = log10 A + a·log10 r + b·r + c, for zero-to-peak amplitudes.

    With the terms of Hutton and Boore (1987), 1 mm at a gain of 2,080 and 100 km is ML 3:

    >>> local_magnitudes(np.array([1e6 / 2080]), np.array([100]), (1.11, 0.00189, -2.09)).round(2)
    array([3.])
    """
    path_km = np.maximum(distance_km, NEAREST_KM)
    spreading, loss, constant = terms
    distance_term = spreading * np.log10(path_km) + loss * path_km + constant
    return np.asarray(np.log10(wood_anderson_nm) + distance_term)


def near_source_error(distance_km: float) -> float:
    """Return how far the standard ML may be off close to a source, where few data set it.

    This is the size of the term that Luckett et al. add to it for the United Kingdom. Other
    ground needs another, so it widens the error and corrects nothing.
    """
    return 1.16 * exp(-0.2 * distance_km)


def network_mean(by_station: Floats) -> Estimate:
    """Return the mean of the stations near the median. The median scatters a fifth more."""
    middle, error = network_value(by_station)
    near = by_station[np.abs(by_station - middle) <= _WILD_STATION]
    return Estimate(float(near.mean()) if near.size else middle, error)


def network_value(by_station: Floats) -> Estimate:
    """Return the median. Two stations that agree by chance do not get a small error."""
    count, middle = len(by_station), float(np.median(by_station))
    squares = float(np.sum((by_station - middle) ** 2)) + _ITS_WEIGHT * _STATION_SCATTER**2
    return Estimate(middle, sqrt(squares / (count - 1 + _ITS_WEIGHT) / count))


class MagnitudeLine(NamedTuple):
    """log10 A0 = intercept + slope·M, fitted to located earthquakes (Llaima, section 2.5).

    >>> line = MagnitudeLine(-3.0, 0.5, None, scatter=0.1, earthquakes=9, mean_magnitude=2.0)
    >>> line.magnitude(Estimate(-2.5, 0.1)).value
    1.0
    """

    intercept: float
    slope: float
    slope_error: float | None
    """None where the magnitudes spanned too little, and the slope was held at 1."""
    scatter: float
    earthquakes: int
    mean_magnitude: float
    free_slope: float | None = None
    """What the earthquakes alone gave, if the slope was then drawn towards 1."""

    def magnitude(self, log_amplitude: Estimate) -> Estimate:
        """The error grows with the distance from the magnitudes that the line was fitted to."""
        value = (log_amplitude.value - self.intercept) / self.slope
        slope_error = _LOOSEST_SLOPE if self.slope_error is None else self.slope_error
        own = max(self.scatter, log_amplitude.error)
        tilt = slope_error * (value - self.mean_magnitude)
        error = hypot(own, self.scatter / sqrt(self.earthquakes), tilt)
        return Estimate(value, error / self.slope)


def fit_line(
    magnitudes: Floats, log_amplitudes: Floats, *, are_local: bool = False
) -> tuple[MagnitudeLine, Flags]:
    """Fit with errors in both variables. Returns the line and the earthquakes used.

    Local magnitudes are themselves logarithms of amplitudes, so their slope may well be just 1.
    """
    if len(magnitudes) < MIN_EARTHQUAKES:
        raise InputError(
            f"A magnitude scale needs {MIN_EARTHQUAKES} earthquakes that stand above the noise, "
            f"and there are {len(magnitudes)}."
        )
    is_used = _inliers(log_amplitudes - _median_slope(magnitudes, log_amplitudes) * magnitudes)
    sizes, logs = magnitudes[is_used], log_amplitudes[is_used]
    centred, count = sizes - sizes.mean(), len(sizes)
    squares = max(float(centred @ centred), 1e-12)
    slope = float(centred @ logs) / squares
    scatter = float(np.std(logs - slope * sizes, ddof=2))
    slope_error = scatter / sqrt(squares)
    is_narrow = sizes.std() < _LEAST_SPREAD
    if slope + 2 * slope_error < (0.25 if is_narrow else 0.5):
        raise InputError(
            f"Amplitudes hardly grow with these earthquakes' magnitudes (slope {slope:.2f}): "
            "check their times and positions, and magnitude.q."
        )
    # A catalogue's errors flatten this slope, and the amplitudes' steepen that of the reverse
    # regression. Their shares are unknown, so take the geometric mean and half the range as the
    # error.
    steepest = float(np.var(logs)) * count / squares / max(slope, 1e-6)
    # That range does not shrink with more earthquakes, yet they can rule out a slope beyond it.
    may_be_one = max(slope - 1, 1 - steepest) < _RULED_OUT_SIGMAS * slope_error
    slope, slope_error = sqrt(abs(slope) * steepest), hypot(slope_error, (steepest - slope) / 2)
    is_loose, free_slope = is_narrow or slope_error > _LOOSEST_SLOPE, None
    if is_loose:
        slope, scatter = 1.0, float(np.std(logs - sizes, ddof=1))
    elif are_local and may_be_one:
        free_slope = slope
        slope, slope_error = _towards_one(Estimate(slope, slope_error))
    intercept, middle = float(np.mean(logs - slope * sizes)), float(sizes.mean())
    error = None if is_loose else slope_error
    return MagnitudeLine(intercept, slope, error, scatter, count, middle, free_slope), is_used


def _towards_one(slope: Estimate) -> Estimate:
    """Average two hypotheses by their evidence: the slope is 1, or it is 1 ± `_LOOSEST_SLOPE`.

    They start at even odds. The line is used far below the magnitudes that set it, where a
    chance tilt is the largest error. The shift joins the error, in case the tilt was real.
    """
    apart, narrow = slope.value - 1, max(slope.error, 1e-6)
    wide = hypot(narrow, _LOOSEST_SLOPE)
    odds = wide / narrow * exp(((apart / wide) ** 2 - (apart / narrow) ** 2) / 2)
    shift = apart * odds / (1 + odds)
    return Estimate(slope.value - shift, hypot(slope.error, shift))


def _median_slope(x: Floats, y: Floats) -> float:
    across, up = x[:, None] - x, y[:, None] - y
    return float(np.median(up[across > 0] / across[across > 0])) if np.ptp(x) > 0 else 1.0


def _inliers(values: Floats) -> Flags:
    apart = np.abs(values - np.median(values))
    limit = max(_OUTLIER_SIGMAS * MAD_TO_SIGMA * float(np.median(apart)), _LEAST_OUTLIER)
    return np.asarray(apart <= max(limit, np.sort(apart)[MIN_EARTHQUAKES - 1]))


def template_magnitude(magnitudes: Floats, errors: Floats, log_ratios: Floats) -> Estimate:
    """Return M_template in M = M_template + log10 α, from matches whose magnitude is known.

    The error is that of a further match. The known ones share a scale, so theirs does not average
    away.
    """
    each = magnitudes - log_ratios
    middle, scatter = float(np.median(each)), 0.0
    if len(each) >= _LEAST_ANCHORS_FOR_SCATTER:
        scatter = MAD_TO_SIGMA * float(np.median(np.abs(each - middle)))
    return Estimate(middle, hypot(float(np.median(errors)), max(scatter, _LEAST_MATCH_SCATTER)))


def relative_magnitude(template: Estimate, log_ratio: float, correlation: float) -> Estimate:
    """Return M = M_template + log10 α, for the amplitude ratio α (Akutan, section 2).

    The two one-sided regressions for α lie a factor `correlation` either way, which is its error.

    >>> relative_magnitude(Estimate(2.0, 0.25), log10(0.1), correlation=1)
    Estimate(value=1.0, error=0.25)
    """
    ratio_error = log10(min(max(correlation, 0.05), 1))
    return Estimate(template.value + log_ratio, hypot(template.error, ratio_error))
