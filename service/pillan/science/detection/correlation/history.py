"""The latest samples of every channel, in one array that kernels can read in place."""

from collections.abc import Iterable, Mapping

import numpy as np

from pillan.model.arrays import Floats


class SampleBuffer:
    """Holds the block appended last and at least `keep_count` samples before it, NaN if missing.

    Column 0 of `samples` is grid index `first_index`. Columns from `stop_index` on are unset.
    """

    def __init__(self, first_index: int, keep_count: int) -> None:
        self.first_index = self.stop_index = first_index
        self.keep_count = keep_count
        self.samples: Floats = np.empty((0, 0))
        self._rows: dict[str, int] = {}

    @property
    def count(self) -> int:
        return self.stop_index - self.first_index

    def rows(self, channels: Iterable[str]) -> list[int]:
        """Return the row of each channel, which never changes."""
        rows = [self._rows.setdefault(channel, len(self._rows)) for channel in channels]
        if len(self._rows) > len(self.samples):
            self._move(self.count, self.samples.shape[1])
        return rows

    def append(self, block: Mapping[str, Floats], count: int) -> None:
        rows = self.rows(block)
        if self.count + count > self.samples.shape[1]:
            # The spare quarter makes moves rare, and takes no memory until it is written.
            self._move(min(self.count, self.keep_count), self.keep_count * 5 // 4 + count)
        added = self.samples[:, self.count : self.count + count]
        added[list(set(range(len(added))).difference(rows))] = np.nan
        for row, samples in zip(rows, block.values(), strict=True):
            added[row] = samples
        self.stop_index += count

    def copy(self, first_index: int, count: int) -> Floats:
        """Return `count` samples of every row, NaN where none is held."""
        copied = np.empty((len(self.samples), count))
        low, high = (
            min(max(at - first_index, 0), count) for at in (self.first_index, self.stop_index)
        )
        shift = first_index - self.first_index
        copied[:, :low] = copied[:, high:] = np.nan
        copied[:, low:high] = self.samples[:, low + shift : high + shift]
        return copied

    def fill_from(self, other: "SampleBuffer") -> None:
        """Take the samples that this lacks from a buffer that ends at the same index."""
        rows, count = self.rows(other._rows), min(other.count, self.keep_count)
        if count > self.count:
            self._move(count, self.keep_count * 5 // 4)
        for row, their_row in zip(rows, other.rows(other._rows), strict=True):
            theirs = other.samples[their_row, other.count - count : other.count]
            ours = self.samples[row, self.count - count : self.count]
            np.copyto(ours, theirs, where=np.isnan(ours))

    def _move(self, count: int, capacity: int) -> None:
        """Put the last `count` samples at the start of a new array."""
        kept = self.samples[:, max(0, self.count - count) : self.count]
        missing = count - kept.shape[1]
        self.samples = np.empty((len(self._rows), capacity))
        self.samples[: len(kept), missing:count] = kept
        self.samples[:, :missing] = self.samples[len(kept) :, :count] = np.nan
        self.first_index = self.stop_index - count
