"""Seismic moment, and the magnitude from which a catalogue is complete."""

import numpy as np

from pillan.model.arrays import Flags, Floats

MAGNITUDE_STEP = 0.1

_LEAST_EVENTS = 30


def moment_nm(local_magnitudes: Floats) -> Floats:
    """Return M0 = 10^(1.5·Mw + 9.105), with Mw = ML above 3 and ⅔·ML + 1 below.

    As in Song, Tan and Roman on Akutan, equation 4.
    """
    mw = np.where(local_magnitudes > 3, local_magnitudes, 2 / 3 * local_magnitudes + 1)
    return np.asarray(10 ** (1.5 * mw + 9.105))


def above_completeness(magnitudes: Floats, least: float | None = None) -> Flags:
    """Mark the events that reach `least`, by default the completeness, or have no magnitude."""
    least = completeness(magnitudes) if least is None else least
    return ~(magnitudes < (-np.inf if least is None else least - MAGNITUDE_STEP / 2))


def completeness(magnitudes: Floats) -> float | None:
    """Return the commonest magnitude (maximum curvature), or None for under 30 magnitudes."""
    known = magnitudes[np.isfinite(magnitudes)]
    if known.size < _LEAST_EVENTS:
        return None
    steps, counts = np.unique(np.floor(known / MAGNITUDE_STEP + 0.5), return_counts=True)
    return round(float(steps[counts.argmax()]) * MAGNITUDE_STEP, 1)
