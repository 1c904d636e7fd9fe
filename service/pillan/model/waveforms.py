"""An event's band-passed waveforms, or a family's stack of them."""

from dataclasses import dataclass, field
from statistics import median_low

import numpy as np

from pillan.model.arrays import Floats, Singles
from pillan.model.channel import station_of, substitutes_for


@dataclass(frozen=True, eq=False)
class Waveforms:
    """Channels on one time axis, with NaN where there is no clean data."""

    channels: tuple[str, ...]
    samples: Singles
    """One row per channel."""
    rate_hz: float
    onsets: dict[str, int]
    """By station, for those that triggered: the column of the onset."""
    cache: dict[object, Singles | None] = field(default_factory=dict, repr=False)
    """Normalised windows, cached because a stack is compared with every new event."""

    def onset(self, channel: str) -> int:
        """Return the onset at the channel's station, or the middle one if it did not trigger."""
        own = self.onsets.get(station_of(channel))
        return median_low(self.onsets.values()) if own is None else own

    def window(self, channel: str, start: int, count: int) -> Floats | None:
        """Return `count` samples from column `start`, or None unless all of them are clean.

        For a channel that has no data here, the one that replaced it at its station is used.
        """
        if channel not in self.channels:
            channel = next(iter(substitutes_for(channel, self.channels)), channel)
        if channel not in self.channels or not 0 <= start <= self.samples.shape[1] - count:
            return None
        window = self.samples[self.channels.index(channel), start : start + count]
        return window.astype(np.float64) if np.ptp(window) > 0 else None
