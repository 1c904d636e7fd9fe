"""Templates laid out in flat arrays for the kernels.

A *position* is the grid index at which a template's first onset falls, rounded down. Templates
that see one earthquake see it at much the same position, wherever their windows start.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Flags, Floats, Integers, Singles
from pillan.model.channel import station_of
from pillan.model.detection import Template
from pillan.model.errors import InputError
from pillan.science.detection.correlation.history import SampleBuffer
from pillan.science.detection.correlation.packs import PACK
from pillan.science.detection.grid import SampleGrid


class UsableChannels:
    """The channels on which a template is neither flat nor broken, station by station."""

    __slots__ = ("channels", "indices", "lead", "length", "offsets", "opens_station", "template")

    def __init__(self, template: Template, grid: SampleGrid) -> None:
        if template.waveforms.shape[1] < PACK:
            raise InputError(f"Template {template.id} is shorter than {PACK} samples.")
        with np.errstate(invalid="ignore"):
            extents = np.ptp(template.waveforms, axis=1).tolist()
        usable = (index for index, extent in enumerate(extents) if 0 < extent < np.inf)
        self.template = template
        self.length: int = template.waveforms.shape[1]
        self.lead = -grid.index_from(-template.lead_ns)
        self.indices = sorted(usable, key=template.channels.__getitem__)
        self.channels = [template.channels[index] for index in self.indices]
        self.offsets = [int(template.offsets[index]) - self.lead for index in self.indices]
        stations = [station_of(channel) for channel in self.channels]
        self.opens_station = [a != b for a, b in zip(stations, [None, *stations], strict=False)]


class Bank(NamedTuple):
    """Templates of one length. A *trace* is one channel of one template."""

    starts: Integers
    """Template k has traces `starts[k]` up to `starts[k + 1]`."""
    rows: Integers
    """Each trace's row in the sample buffer."""
    offsets: Integers
    """From the position to the start of its window."""
    opens_station: Flags
    """Whether it is the first of its station."""
    shapes: Singles
    """Its waveform, with a mean of 0 and a norm of 1."""
    norms: Floats
    """The norm that it had."""

    def member(self, k: int) -> "Bank":
        """Return a bank of template k alone, without a copy."""
        first, stop = self.starts[k : k + 2].tolist()
        return Bank._make([np.array([0, stop - first]), *(each[first:stop] for each in self[1:])])


def bank_of(patterns: Sequence[UsableChannels], history: SampleBuffer) -> Bank:
    shapes = np.concatenate(
        [each.template.waveforms[each.indices] for each in patterns], dtype=np.float64
    )
    shapes -= shapes.sum(axis=1, keepdims=True) / shapes.shape[1]
    norms = np.sqrt(np.einsum("tn,tn->t", shapes, shapes))
    shapes *= 1 / norms[:, None]
    return Bank(
        starts=np.array([0, *accumulate(len(each.channels) for each in patterns)]),
        rows=np.array(history.rows(channel for each in patterns for channel in each.channels)),
        offsets=np.array([offset for each in patterns for offset in each.offsets]),
        opens_station=np.array([opens for each in patterns for opens in each.opens_station]),
        shapes=shapes.astype(np.float32, order="C"),
        norms=norms,
    )
