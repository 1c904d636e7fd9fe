"""Where an earthquake begins in a stack, found from the stack alone."""

from collections.abc import Sequence

import numpy as np

from pillan.model.arrays import Floats, Singles
from pillan.model.channel import station_of

_WINDOW_S = 1.5
_LEAST_BEFORE_S = 1.0
# A precursor under this share of a channel's mean power is no onset.
_WATER_LEVEL = 0.1
_LEAST_RISE = np.log(2.5)
_NEAREST_S, _FURTHEST_S = 1.0, 4.0


def rises(rows: Floats | Singles, rate_hz: float) -> Floats:
    """Return, by row and sample, ln(power just after / power just before). It is 0 at the ends."""
    power = np.nan_to_num(rows.astype(np.float64)) ** 2
    count, width = power.shape[1], round(_WINDOW_S * rate_hz)
    energy = np.pad(power.cumsum(axis=1), ((0, 0), (1, 0)))
    level = _WATER_LEVEL * energy[:, -1:] / count + np.finfo(float).tiny
    at = np.arange(round(_LEAST_BEFORE_S * rate_hz), count - width)
    earlier = np.maximum(at - width, 0)
    before = (energy[:, at] - energy[:, earlier]) / (at - earlier)
    after = (energy[:, at + width] - energy[:, at]) / width
    result = np.zeros(power.shape)
    result[:, at] = np.log((after + level) / (before + level))
    result[np.isnan(rows).any(axis=1)] = 0
    return result


def network_onset(rise: Floats, within: range) -> int:
    """Return the sample at which the channels together rise most."""
    return within[int(rise[:, within.start : within.stop].sum(axis=0).argmax())]


def station_onsets(
    rise: Floats, channels: Sequence[str], onset: int, rate_hz: float
) -> dict[str, int]:
    """Return where each station that clearly rises around the network's `onset` first does so."""
    first = max(onset - round(_NEAREST_S * rate_hz), 0)
    near = rise[:, first : onset + round(_FURTHEST_S * rate_hz)]
    picks = sorted(
        (first + int(own.argmax()), station_of(channel))
        for channel, own in zip(channels, near, strict=True)
        if own.max() >= _LEAST_RISE
    )
    return {station: column for column, station in reversed(picks)}
