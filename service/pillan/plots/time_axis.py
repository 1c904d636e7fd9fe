"""Times and spans on an axis whose unit is the day."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from numpy.typing import ArrayLike

from pillan.model.arrays import Floats
from pillan.model.spans import Span
from pillan.model.time import DAY_NS
from pillan.plots.colours import UNRECORDED
from pillan.science.rates.bins import Coverage


def days(times_ns: ArrayLike) -> Floats:
    """Return times as the time axes take them."""
    return np.asarray(np.asarray(times_ns) / DAY_NS, dtype=np.float64)


def bars(spans: Sequence[Span]) -> list[tuple[float, float]]:
    """Return the start and the length of each, in days."""
    return [(each.start_ns / DAY_NS, each.duration_ns / DAY_NS) for each in spans]


def shade(axes: Axes, spans: Sequence[Span], colour: str, label: str | None = None) -> None:
    """Fill the panel's whole height, behind all else."""
    if spans:
        boxes = [[(a, 0), (a, 1), (a + b, 1), (a + b, 0)] for a, b in bars(spans)]
        style: dict[str, Any] = {"facecolor": colour, "zorder": 0, "label": label}
        filled = PolyCollection(boxes, transform=axes.get_xaxis_transform(), **style)
        axes.add_collection(filled, autolim=False)


def shade_unrecorded(axes: Axes, exposed: Coverage, span: Span, label: str | None = None) -> None:
    holes = (Coverage([span]) - exposed).spans
    visible = [each for each in holes if each.duration_ns > span.duration_ns / 1000]
    shade(axes, visible, UNRECORDED, label)
