"""Telling a fault of the telemetry from an earthquake."""

from collections.abc import Sequence

import numpy as np

from pillan.model.arrays import Floats

SPAN_S = 1.5
"""How much of the trace on either side of the onset is looked at."""

_BURST_S = 0.1
_BURST_SHARE = 0.7
_SIMULTANEOUS_S = 0.05


def burst_time_s(samples: Floats, rate_hz: float) -> float | None:
    """Return when the trace's one burst happens, or None if its energy is spread out.

    A burst holds most of the energy of the sample-to-sample differences in a tenth of a second.
    """
    energy = np.nan_to_num(np.diff(samples)) ** 2
    count = max(3, round(_BURST_S * rate_hz))
    if len(energy) <= count or not energy.any():
        return None
    excess = np.maximum(energy - 4 * np.median(energy), 0)
    within = np.convolve(excess, np.ones(count), "valid").max()
    return float(energy.argmax() / rate_hz) if within > _BURST_SHARE * excess.sum() > 0 else None


def is_glitch(burst_times_s: Sequence[float | None]) -> bool:
    """Tell whether most stations show a burst at the same instant, which no seismic wave does."""
    times_s = np.array([time_s for time_s in burst_times_s if time_s is not None])
    if len(times_s) < 2:
        return False
    together = np.abs(times_s - np.median(times_s)) <= _SIMULTANEOUS_S
    return bool(together.sum() >= 2 and together.sum() > len(burst_times_s) / 2)
