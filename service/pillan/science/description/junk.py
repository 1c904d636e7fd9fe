"""Signals at one station that electronics make and the ground does not."""

from enum import StrEnum

import numpy as np
from scipy.optimize import minimize_scalar

from pillan.model.arrays import Floats
from pillan.science.description import glitch

BEFORE_S, AFTER_S = glitch.SPAN_S, 6.0
"""How much of the trace around the onset is looked at."""

_CODA_FROM_S, _CODA_UNTIL_S = 0.2, 1.2
_SILENT_RATIO = 2.0
_TONE_FROM_S = 1.0
_TONE_RESIDUAL = 0.01
_TONE_DRIFT = 0.01
_LEAST_CYCLES = 4
_LEVEL_S = 0.25
_PLATEAU_S = 1.5
_FALL_S = 1.0
_FALL_RATIO = 20.0


class Junk(StrEnum):
    SPIKE = "spike"
    TONE = "tone"
    DROPOUT = "dropout"


def junk_in(samples: Floats, rate_hz: float) -> Junk | None:
    """Judge a trace from `BEFORE_S` before its onset to `AFTER_S` after it."""
    if _is_spike(samples, rate_hz):
        return Junk.SPIKE
    if _is_dropout(samples, rate_hz):
        return Junk.DROPOUT
    steady = samples[round((BEFORE_S + _TONE_FROM_S) * rate_hz) :]
    return Junk.TONE if _is_tone(steady) else None


def is_junk_event(junk_count: int, station_count: int, min_stations: int) -> bool:
    """Tell whether most stations show junk, and the others would have made no event."""
    return 2 * junk_count > station_count and station_count - junk_count < min_stations


def _is_spike(samples: Floats, rate_hz: float) -> bool:
    """A burst with no coda. However sharp an earthquake's onset, the ground goes on moving."""
    burst_s = glitch.burst_time_s(samples[: round(2 * glitch.SPAN_S * rate_hz)], rate_hz)
    if burst_s is None:
        return False
    steps = np.abs(np.diff(samples))
    before = steps[: round(burst_s * rate_hz)]
    after = steps[round((burst_s + _CODA_FROM_S) * rate_hz) :][: round(_CODA_UNTIL_S * rate_hz)]
    before, after = before[~np.isnan(before)], after[~np.isnan(after)]
    if not (len(before) and len(after)):
        return False
    return bool(after.mean() <= _SILENT_RATIO * np.median(before))


def _is_dropout(samples: Floats, rate_hz: float) -> bool:
    """A block of static from a radio link: it holds its level, and then stops dead.

    An earthquake that stays near its peak for so long, even a clipped one, has a longer coda.
    """
    count = max(2, round(_LEVEL_S * rate_hz))
    steps = np.abs(np.diff(samples))
    levels = np.median(steps[: len(steps) // count * count].reshape(-1, count), axis=1)
    if not (levels > 0).any():
        return False
    peak, per_s = np.nanmax(levels), rate_hz / count
    loud = np.flatnonzero(levels > peak / 3)
    after = levels[loud[-1] + 1 + round(_FALL_S * per_s) :]
    after = after[~np.isnan(after)]
    return bool(
        len(loud) >= _PLATEAU_S * per_s and len(after) >= per_s and after.max() < peak / _FALL_RATIO
    )


def _is_tone(samples: Floats) -> bool:
    """One sine of constant amplitude, as in a calibration. A tornillo's amplitude decays."""
    if len(samples) < 4 * _LEAST_CYCLES or not np.ptp(samples) > 0:
        return False
    centred = samples - samples.mean()
    power = np.abs(np.fft.rfft(centred)) ** 2
    peak = int(power.argmax())
    if peak < _LEAST_CYCLES or power[peak - 1 : peak + 2].sum() < 0.75 * power.sum():
        return False
    best = minimize_scalar(
        lambda cycles: _fit_sine(centred, cycles / len(centred))[1],
        bounds=(peak - 0.7, peak + 0.7),
        method="bounded",
    )
    early, late = (_fit_sine(half, best.x / len(centred))[0] for half in np.array_split(centred, 2))
    is_pure = best.fun < _TONE_RESIDUAL * centred.var()
    return bool(is_pure and abs(early - late) < _TONE_DRIFT * early)


def _fit_sine(samples: Floats, cycles_per_sample: float) -> tuple[float, float]:
    """Return the sine's amplitude and the variance that it leaves."""
    phase = 2 * np.pi * cycles_per_sample * np.arange(len(samples))
    terms = np.column_stack([np.sin(phase), np.cos(phase), np.ones(len(phase))])
    weights = np.linalg.lstsq(terms, samples)[0]
    return float(np.hypot(*weights[:2])), float(np.var(samples - terms @ weights))
