"""Templates carry on when a station's channel is replaced by one with another code."""

from collections.abc import Collection

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.channel import substitutes_for

_LONG_AGO = -(2**62)


class ChannelSubstitution:
    """Fills a channel that has been missing for `wait_count` samples from its substitute.

    A missing sample separates the two, so that no window holds both sensors.
    """

    def __init__(self, wait_count: int) -> None:
        self._wait_count = wait_count
        self._last_clean: dict[str, int] = {}

    def fill(
        self, block: dict[str, Floats], wanted: Collection[str], start: int, stop: int
    ) -> dict[str, Floats]:
        """Take the samples from index `start` to `stop`, which follow the last call's."""
        filled = dict(block)
        for channel in wanted if stop > start else ():
            own, before = block.get(channel), self._last_clean.get(channel, _LONG_AGO)
            is_clean = np.zeros(stop - start, bool) if own is None else ~np.isnan(own)
            if is_clean.any():
                self._last_clean[channel] = stop - 1 - int(is_clean[::-1].argmax())
            if is_clean.all() and before == start - 1:
                continue
            if others := [block[each] for each in substitutes_for(channel, block)]:
                indices = np.arange(start, stop)
                latest = np.maximum.accumulate(np.r_[before, np.where(is_clean, indices, before)])
                is_replaced = indices - latest[:-1] > self._wait_count
                other = max(others, key=lambda row: np.count_nonzero(~np.isnan(row)))
                row = np.where(is_replaced, other, np.nan if own is None else own)
                filled[channel] = np.where(is_replaced & is_clean, np.nan, row)
        return filled
