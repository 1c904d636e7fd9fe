"""The dual-band picker for long-period events at one station (Turrialba, section 2)."""

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.science.detection.filters import BandPass
from pillan.science.detection.sta_lta import StaLta


class DualBandPicker:
    """Picks where STA/LTA(low band) > `on` and ≥ `contrast` × STA/LTA(high band).

    The contrast alone is met thousands of times a day whenever the high band dips, so the low
    band must pass the trigger level too. Each trigger gives one pick at most.

    >>> low, high = (StaLta("classic", 50, 1, 10, on=3.5, off=1.5) for _ in range(2))
    >>> picker = DualBandPicker(BandPass((1, 4), 50), low, BandPass((6, 10), 50), high, 3.5, 3)
    >>> t = np.arange(1500) / 50  # a 2 Hz tone grows ninefold at 20 s, beside a steady 8 Hz one
    >>> picker((1 + 8 * (t > 20)) * np.sin(4 * np.pi * t) + 9 * np.sin(16 * np.pi * t)) // 50
    array([20])
    """

    def __init__(
        self,
        low_band: BandPass,
        low_ratio: StaLta,
        high_band: BandPass,
        high_ratio: StaLta,
        on: float,
        contrast: float,
    ) -> None:
        self._low_band, self._low_ratio = low_band, low_ratio
        self._high_band, self._high_ratio = high_band, high_ratio
        self._on, self._contrast = on, contrast
        self._picked = False

    def __call__(self, samples: Floats) -> Integers:
        """Return the indices of the picks in the next piece of screened, unfiltered data."""
        low = self._low_ratio(self._low_band(samples))
        high = self._high_ratio(self._high_band(samples))
        eligible = low.on & (low.value > self._on) & (low.value >= self._contrast * high.value)
        # Samples of one trigger share a number; 0 is the trigger that the last piece left on.
        trigger = np.cumsum(~low.on)
        numbers, firsts = np.unique(trigger[eligible], return_index=True)
        picks: Integers = np.flatnonzero(eligible)[firsts][(numbers > 0) | (not self._picked)]
        if len(samples):
            still_on = bool(low.on[-1])
            self._picked = still_on and (
                trigger[-1] in numbers or (self._picked and trigger[-1] == 0)
            )
        return picks
