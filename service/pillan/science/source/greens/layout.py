"""Where each node of a mesh lies in the solver's arrays.

Elements are numbered row by row within a layer, with one empty element at the end of each row.
A plane of nodes is kept as sixteen runs, one for each node that an element owns in it, and each
run is in the elements' order. An element's last nodes are the first of its neighbours.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.science.source.greens.basis import DEGREE

PACK = 16


@dataclass(frozen=True)
class NodeLayout:
    layers: int
    rows: int
    columns: int

    @property
    def elements(self) -> int:
        return self.layers * self.rows * self.columns

    @property
    def packs(self) -> int:
        """Of one layer."""
        return -(-self.rows * (self.columns + 1) // PACK)

    @property
    def run(self) -> int:
        """An odd number of packs, so that the runs do not compete for the same cache sets."""
        return PACK * ((self.packs + (self.columns + 1) // PACK + 1) | 1)

    @property
    def plane(self) -> int:
        return DEGREE**2 * self.run

    @property
    def size(self) -> int:
        return (DEGREE * self.layers + 1) * self.plane

    @cached_property
    def offsets(self) -> Integers:
        """From an element's first node to each of its 125, by depth, north and east."""
        down, north, east = np.indices((DEGREE + 1,) * 3).reshape(3, -1)
        owner = north // DEGREE * (self.columns + 1) + east // DEGREE
        run = DEGREE * (north % DEGREE) + east % DEGREE
        return np.asarray(down * self.plane + run * self.run + owner, np.int64)

    def nodes(self, layer: Integers | int, row: Integers, column: Integers) -> Integers:
        """Return where the elements' nodes are, along a new last axis."""
        first = DEGREE * self.plane * layer + (self.columns + 1) * row + column
        return np.asarray(first[..., None] + self.offsets)

    def packed(self, values: Floats) -> Floats:
        """Take one layer's (row, column, ...) to (pack, ..., lane), with zeros in the gaps."""
        rest = values.shape[2:]
        lanes = np.zeros((self.packs * PACK, *rest))
        filled = lanes[: self.rows * (self.columns + 1)].reshape(self.rows, -1, *rest)
        filled[:, :-1] = values
        return np.moveaxis(lanes.reshape(self.packs, PACK, *rest), 1, -1)
