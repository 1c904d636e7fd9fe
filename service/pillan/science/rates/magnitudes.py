"""Seismic moment, the magnitude from which a catalogue is complete, and its b-value."""

from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Flags, Floats

MAGNITUDE_STEP = 0.1
LEAST_FOR_B_VALUE = 50

_LEAST_EVENTS = 30
# Maximum curvature lies below the true completeness where the roll-off is gradual.
_B_VALUE_MARGIN = 0.2
# A large catalogue fails the test by departures that are too small to matter.
_KOLMOGOROV_1_PERCENT, _HARMLESS_DISTANCE = 1.63, 0.05


class BValue(NamedTuple):
    """log10 N(≥ M) = log10 `events` − `b_value`·(M − `least_magnitude`)."""

    b_value: float
    error: float
    least_magnitude: float
    events: int
    follows_law: bool
    """If not, as in many swarms, the b-value and its error mean little."""


def moment_nm(local_magnitudes: Floats) -> Floats:
    """Return M0 = 10^(1.5·Mw + 9.105), with Mw = ML above 3 and ⅔·ML + 1 below (Akutan, eq. 4).

    >>> np.log10(moment_nm(np.array([0.0, 4.0]))).round(3)
    array([10.605, 15.105])
    """
    mw = np.where(local_magnitudes > 3, local_magnitudes, 2 / 3 * local_magnitudes + 1)
    return np.asarray(10 ** (1.5 * mw + 9.105))


def above_completeness(magnitudes: Floats, least: float | None = None) -> Flags:
    """Mark the events that reach `least`, by default the completeness, or have no magnitude."""
    least = completeness(magnitudes) if least is None else least
    return ~(magnitudes < (-np.inf if least is None else least - MAGNITUDE_STEP / 2))


def completeness(magnitudes: Floats) -> float | None:
    """Return the commonest magnitude, or None for under 30 magnitudes.

    This is the maximum curvature of Wiemer and Wyss (2000).

    >>> completeness(np.repeat([0.9, 1.0, 1.1], [10, 20, 15]))
    1.0
    """
    known = magnitude_steps(magnitudes)
    if known.size < _LEAST_EVENTS:
        return None
    steps, counts = np.unique(known, return_counts=True)
    return round(float(steps[counts.argmax()]) * MAGNITUDE_STEP, 1)


def magnitude_steps(magnitudes: Floats) -> Floats:
    """Return the known magnitudes as whole numbers of `MAGNITUDE_STEP`."""
    return np.asarray(np.floor(magnitudes[np.isfinite(magnitudes)] / MAGNITUDE_STEP + 0.5))


def fit_b_value(magnitudes: Floats) -> BValue | None:
    """Fit Gutenberg and Richter's law from 0.2 above the completeness; None under 50 events.

    Magnitudes in steps of Δ are geometric, so the likeliest b is log10(1 + Δ / (mean − least)) / Δ.
    Its standard error is ln 10 · b² times that of the mean. After Tinti and Mulargia (1987), BSSA
    77, 2125–2134.

    >>> round(fit_b_value(4 - np.log10(np.arange(1, 10_001))).b_value, 2)  # N = 10^(4 − M)
    1.0
    """
    if (complete := completeness(magnitudes)) is None:
        return None
    least = round(complete + _B_VALUE_MARGIN, 1)
    steps = magnitude_steps(magnitudes) - round(least / MAGNITUDE_STEP)
    excess = MAGNITUDE_STEP * steps[steps >= 0]
    if excess.size < LEAST_FOR_B_VALUE or not np.ptp(excess):
        return None
    b_value = float(np.log10(1 + MAGNITUDE_STEP / excess.mean())) / MAGNITUDE_STEP
    error = np.log(10) * b_value**2 * excess.std(ddof=1) / np.sqrt(excess.size)
    above = np.arange(1, steps.max() + 2)
    shares = 1 - np.searchsorted(np.sort(steps[steps >= 0]), above) / excess.size
    distance = np.abs(shares - 10 ** (-b_value * MAGNITUDE_STEP * above)).max()
    limit = max(_KOLMOGOROV_1_PERCENT / np.sqrt(excess.size), _HARMLESS_DISTANCE)
    return BValue(b_value, float(error), least, excess.size, bool(distance < limit))
