"""Events as dots and counts as bars, quick to draw and small on disk however many there are."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from pillan.model.arrays import Floats, Integers
from pillan.model.classes import EventClass
from pillan.plots.colours import BAND, CLASS_STYLES, VERMILION
from pillan.plots.figures import Style

_MANY_DOTS, _CELLS_ACROSS, _CELLS_UP = 20_000, 900, 300
_MOST_SEPARATE_BARS = 200

Rows = Sequence[Mapping[str, Any]]


def class_style(event_class: EventClass, count: int) -> Style:
    """Return the style of a class's events, of which a panel has `count` in all."""
    colour, marker = CLASS_STYLES[event_class]
    size = 4.5 if count < 100 else 3 if count < 2000 else 1.8 if count < _MANY_DOTS else 1.2
    return {"color": colour, "marker": marker, "ms": size, "mew": 0, "alpha": 0.75}


def draw_dots(axes: Axes, across: Floats, up: Floats, **style: Any) -> None:
    """Draw the points that are known. Of very many, those that another would hide are left out."""
    known = np.flatnonzero(np.isfinite(across + up))
    if are_many := known.size > _MANY_DOTS:
        column, row = _cells(across[known], _CELLS_ACROSS), _cells(up[known], _CELLS_UP)
        known = known[np.unique(column * (row.max() + 1) + row, return_index=True)[1]]
    axes.plot(across[known], up[known], ls="", rasterized=are_many, **style)


def _cells(values: Floats, count: int) -> Floats:
    """Number cells smaller than a dot. A few stray values do not make them coarser."""
    low, high = np.quantile(values, [0.02, 0.98])
    return np.asarray(np.floor((values - values.min()) * count / ((high - low) or 1)))


def draw_bars(
    axes: Axes, edges: Floats | Integers, heights: ArrayLike, colour: str, label: str = ""
) -> None:
    """Draw one outline, which is many times faster than bars. A height of NaN leaves a gap."""
    are_separate = edges.size <= _MOST_SEPARATE_BARS
    inset = 0.15 * are_separate * np.diff(edges)
    sides = np.column_stack([edges[:-1] + inset, edges[1:] - inset]).ravel()
    tops = np.repeat(np.asarray(heights, dtype=np.float64), 2)
    if are_separate:
        tops[1::2] *= 0
    # The line keeps one day in decades visible.
    style: Style = {"color": colour, "linewidth": 0 if are_separate else 0.25, "snap": False}
    style["rasterized"] = edges.size > _MANY_DOTS
    axes.fill_between(sides, tops, step="post", label=label, zorder=3, **style)


def has_wide_range(counts: Floats, ratio: float = 40) -> bool:
    """Tell whether a swarm would flatten the ordinary counts on a linear scale."""
    some = counts[counts > 0]
    return bool(some.size and some.max() > ratio * np.median(some))


def draw_normal(axes: Axes, edges: Floats, rows: Rows, label: str, range_label: str) -> None:
    """Draw the normal count of the `rates` listing's rows over the bars, and its range behind."""
    line, *band = np.repeat(columns(rows, "normal", "normal_low", "normal_high"), 2, axis=1)
    if np.isfinite(line).any():
        sides, are_many = np.repeat(edges, 2)[1:-1], edges.size > _MANY_DOTS
        width = 1 if edges.size <= _MOST_SEPARATE_BARS else 0.6
        axes.plot(sides, line, color=VERMILION, lw=width, zorder=4, label=label)
        axes.fill_between(sides, *band, color=BAND, lw=0, label=range_label, rasterized=are_many)


def columns(rows: Rows, *names: str) -> Floats:
    """Return a row of numbers for each named field of a listing, with NaN for the unknown."""
    return np.array([[row[name] for row in rows] for name in names], dtype=np.float64)
