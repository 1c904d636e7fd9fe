"""Corner frequencies, and how the spectral plateau scales with them (Eyre et al. 2015, 4.2)."""

from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Flags, Floats
from pillan.model.constants import MAD_TO_SIGMA
from pillan.science.source.regression import IntervalEstimate, l1_slopes

LEAST_CORNERS = 20

_POINTS = 32
_SMOOTHING_OCTAVES = 1 / 3
_TRIED_CORNERS = 400
# A corner is seen only with some plateau below it and some decay above it.
_PLATEAU_RATIO, _DECAY_RATIO = 1.3, 1.5
_LEAST_CLEAR_SHARE = 0.5
_WIDEST_NOTCH = 2  # points
_RESAMPLES = 400


class Corner(NamedTuple):
    corner_hz: float
    plateau: float
    """In m·s, for displacement in metres."""
    misfit: float
    """Root mean square, in log10."""
    is_inside: bool
    """Whether the corner lies well within the frequencies that stand above the noise."""
    frequencies_hz: Floats
    spectrum: Floats
    is_clear: Flags


class CornerLaw(NamedTuple):
    """All slopes are between logarithms."""

    corner_hz: IntervalEstimate
    """The median."""
    exponent: IntervalEstimate
    """Of corner on plateau: −⅓ for brittle failure, and 0 for a fixed resonator."""
    direct: IntervalEstimate
    """Of plateau on corner. Scatter in the corners makes it too shallow."""
    inverse: IntervalEstimate
    """1 / exponent. Scatter in the plateaus makes it too steep."""
    slope: IntervalEstimate
    """The mean of those two: −3 for brittle failure."""
    plateau_range: float
    """The ratio across the middle 90 % of the plateaus."""
    corner_scatter: float
    """A robust standard deviation, in log10."""


def source_spectrum(frequencies_hz: Floats, corner_hz: Floats | float) -> Floats:
    """Return 1/√(1 + (f/fc)⁴)."""
    return np.asarray(1 / np.sqrt(1 + (frequencies_hz / corner_hz) ** 4))


def fit_corner(
    displacement: Floats,
    rate_hz: float,
    noise: Floats | None = None,
    band_hz: tuple[float, float] = (0.3, 7.0),
    min_snr: float = 2.0,
) -> Corner | None:
    """Fit Ω(f) = Ω₀ / √(1 + (f/fc)⁴) to a window centred on the event. None if it is too noisy.

    `noise` is a window of the same length. Its power is taken out, and frequencies that it nearly
    reaches are not fitted: they would give small events high corners, as brittle failure does.

    >>> pulse = np.fft.irfft(source_spectrum(np.fft.rfftfreq(500, 1 / 50), corner_hz=2))
    >>> round(fit_corner(np.roll(pulse, 250), rate_hz=50).corner_hz, 1)
    2.0
    """
    at_hz = np.geomspace(*band_hz, _POINTS)
    power = _smooth_power(displacement, rate_hz, at_hz)
    floor = 0 * power if noise is None else _smooth_power(noise, rate_hz, at_hz)
    is_clear = _longest_stretch(power > min_snr**2 * floor)
    if is_clear.mean() < _LEAST_CLEAR_SHARE:
        return None
    clear_hz, levels = at_hz[is_clear], np.log10((power - floor)[is_clear]) / 2
    tried_hz = np.geomspace(band_hz[0] / 2, 2 * band_hz[1], _TRIED_CORNERS)
    plateaus = levels - np.log10(source_spectrum(clear_hz, tried_hz[:, None]))
    best = plateaus.std(axis=1).argmin()
    corner_hz, own = float(tried_hz[best]), plateaus[best]
    is_inside = _PLATEAU_RATIO * clear_hz[0] <= corner_hz <= clear_hz[-1] / _DECAY_RATIO
    fitted = corner_hz, float(10 ** own.mean()), float(own.std()), bool(is_inside)
    return Corner(*fitted, at_hz, np.sqrt(power), is_clear)


def corner_law(corners_hz: Floats, plateaus: Floats) -> CornerLaw | None:
    """Regress both ways, with intervals by resampling the events. None for fewer than 20.

    Brittle failure has Ω₀ ∝ fc⁻³ (Aki 1967, J. Geophys. Res. 72):

    >>> round(corner_law(np.linspace(1, 4, 30), np.linspace(1, 4, 30) ** -3).slope.value, 3)
    -3.0
    """
    count = len(corners_hz)
    if count < LEAST_CORNERS:
        return None
    drawn = np.random.default_rng(0).integers(count, size=(1 + _RESAMPLES, count))
    drawn[0] = np.arange(count)
    x, y = np.log10(corners_hz)[drawn], np.log10(plateaus)[drawn]
    direct, exponents = l1_slopes(x, y), l1_slopes(y, x)
    exponent = IntervalEstimate.of_resamples(exponents)
    with np.errstate(divide="ignore", invalid="ignore"):
        inverse = IntervalEstimate(*map(float, 1 / np.array(exponent)[[0, 2, 1]]))
        slope = IntervalEstimate.of_resamples((direct + 1 / exponents) / 2)
    if exponent.low <= 1e-6 and exponent.high >= -1e-6:  # the line may be upright
        inverse, slope = (
            IntervalEstimate(each.value, -np.inf, np.inf) for each in (inverse, slope)
        )
    return CornerLaw(
        IntervalEstimate.of_resamples(10 ** np.median(x, axis=1)),
        exponent,
        IntervalEstimate.of_resamples(direct),
        inverse,
        slope,
        float(10 ** np.ptp(np.quantile(y[0], [0.05, 0.95]))),
        float(MAD_TO_SIGMA * np.median(np.abs(x[0] - np.median(x[0])))),
    )


def _longest_stretch(is_clear: Flags) -> Flags:
    """The microseism comes in bursts, and by chance passes for signal at a few frequencies."""
    places = np.flatnonzero(is_clear)
    stretches = np.split(places, 1 + np.flatnonzero(np.diff(places) > 1 + _WIDEST_NOTCH))
    return np.isin(np.arange(len(is_clear)), max(stretches, key=len))


def _smooth_power(samples: Floats, rate_hz: float, at_hz: Floats) -> Floats:
    """Detrend, taper by Hann's window, and average over a third of an octave."""
    places = np.linspace(-1, 1, len(samples))
    level = samples - samples.mean() - places * (places @ samples) / (places @ places)
    size = 4 * len(samples)
    power = np.abs(np.fft.rfft(level * np.hanning(len(samples)), size) / rate_hz) ** 2
    ratio = 2 ** (_SMOOTHING_OCTAVES / 2)
    low, high = (
        np.rint(each * size / rate_hz).astype(int) for each in (at_hz / ratio, at_hz * ratio)
    )
    return np.array([power[first : last + 1].mean() for first, last in zip(low, high, strict=True)])
