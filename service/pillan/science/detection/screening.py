"""Masking of samples that the telemetry made and the ground did not."""

import numba
import numpy as np

from pillan.model.arrays import Floats

FLAT_S = 0.5
"""A value held this long is a dead channel or a filled gap."""

CONTEXT_S = 1.0
"""A jump is judged against the differences of this long before it."""

SCREEN_BEFORE_S = CONTEXT_S + FLAT_S + 0.2
SCREEN_AFTER_S = FLAT_S + 0.2
"""With this much data on either side, a sample is masked or not whatever the window."""

_JUMP_RATIO = 3.0
_MAX_GLITCH_EDGES = 2
_GLANCE = 8


def screen(samples: Floats, rate_hz: float) -> Floats:
    """Return a copy with flat runs, spikes and steps set to NaN.

    A glitch is a jump three times any in the second before it, after which the trace is calm
    again. An earthquake's onset jumps too, but goes on moving. One missing sample between two
    good ones is a slip of the datalogger's clock and not a gap, so it is interpolated.
    """
    screened = np.where(np.isfinite(samples), samples, np.nan)
    _screen(screened, max(2, round(FLAT_S * rate_hz)), round(CONTEXT_S * rate_hz))
    return screened


@numba.njit(cache=True, nogil=True)
def _screen(samples: Floats, flat_count: int, context_count: int) -> None:
    count = len(samples)
    for i in range(1, count - 1):
        if np.isnan(samples[i]):
            samples[i] = 0.5 * (samples[i - 1] + samples[i + 1])
    steps = np.zeros(count)
    for i in range(1, count):
        steps[i] = abs(samples[i] - samples[i - 1])
    # A pass without branches clears most samples: one of the last few steps was nearly as large.
    is_suspect = np.ones(count, np.bool_)
    if context_count > _GLANCE:
        for i in range(count - _GLANCE - 1):
            limit, is_matched = steps[i + _GLANCE + 1] / _JUMP_RATIO, False
            for before in range(1, _GLANCE + 1):
                is_matched |= steps[i + before] >= limit
            is_suspect[i + _GLANCE + 1] = not is_matched
    run = 1
    for i in range(1, count):
        if steps[i] == 0:
            run += 1
            if run >= flat_count:
                samples[i - (flat_count - 1 if run == flat_count else 0) : i + 1] = np.nan
        else:
            run = 1
            if is_suspect[i] and _is_glitch(steps, i, flat_count, context_count):
                samples[i : i + flat_count] = np.nan


@numba.njit(cache=True, nogil=True, inline="always")
def _is_glitch(steps: Floats, at: int, ahead_count: int, context_count: int) -> bool:
    limit = steps[at] / _JUMP_RATIO
    if np.isnan(limit):
        return False
    seen = 0
    for i in range(at - 1, max(at - context_count, 0), -1):
        if steps[i] >= limit:
            return False
        seen += not np.isnan(steps[i])
    edges = 0
    for i in range(at + 1, min(at + ahead_count, len(steps))):
        edges += steps[i] >= limit
    return seen >= context_count // 5 and edges <= _MAX_GLITCH_EDGES
