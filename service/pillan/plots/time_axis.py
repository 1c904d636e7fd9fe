"""Times and spans on an axis whose unit is the day."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from pillan.model.arrays import Floats
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, ceil_to, format_day, to_datetime
from pillan.plots.colours import UNRECORDED
from pillan.plots.figures import WIDTH_IN, Style, new_figure, styled
from pillan.plots.labels import ENGLISH, Labels
from pillan.science.rates.bins import Coverage
from pillan.store.span_sets import ALWAYS

_STEPS_NS = (
    *(minutes * MINUTE_NS for minutes in (1, 2, 5, 10, 15, 30)),
    *(hours * HOUR_NS for hours in (1, 2, 3, 6, 12)),
    *(days * DAY_NS for days in (1, 2, 4, 7, 14)),
)
_STEPS_MONTHS = (1, 2, 3, 6, *(12 * years for years in (1, 2, 5, 10, 20, 50, 100)))
_MOST_YEARS = 200
_COLUMNS = 1000
"""About as many as the eye can tell apart across a page."""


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
        style: Style = {"facecolor": colour, "zorder": 0, "label": label}
        filled = PolyCollection(boxes, transform=axes.get_xaxis_transform(), **style)
        axes.add_collection(filled, autolim=False)


def shade_unrecorded(axes: Axes, exposed: Coverage, span: Span, words: Labels = ENGLISH) -> None:
    """Shade each gap that is wide enough to see, and where narrower ones take most of the time."""
    holes = Coverage([span]) - exposed
    edges_ns = span.start_ns + max(span.duration_ns // _COLUMNS, 1) * np.arange(_COLUMNS + 1)
    columns = np.column_stack([edges_ns[:-1], edges_ns[1:]])
    mostly = Coverage(columns[holes.share(*columns.T) > 0.5])
    wide = Coverage(each for each in holes.spans if each.duration_ns > span.duration_ns / _COLUMNS)
    shade(axes, (wide | mostly).within(span).spans, UNRECORDED, words("figures.unrecorded"))


def closed(asked: Span, first_ns: int, last_ns: int) -> Span:
    """Return `asked`, with the first or last time that is drawn for an open start or end."""
    span = Span(
        first_ns if asked.start_ns == ALWAYS.start_ns else asked.start_ns,
        last_ns + 1 if asked.end_ns == ALWAYS.end_ns else asked.end_ns,
    )
    if span.duration_ns > _MOST_YEARS * 366 * DAY_NS:
        raise InputError(f"A figure may span {_MOST_YEARS} years: give a shorter span.")
    return span


def dates_of(first_ns: int, last_ns: int) -> str:
    return " to ".join(dict.fromkeys(map(format_day, (first_ns, last_ns))))


def time_panels(
    heights_in: Sequence[float], span: Span, words: Labels = ENGLISH, width_in: float = WIDTH_IN
) -> tuple[Figure, list[Axes]]:
    """Return panels, one above another, on one axis of time."""
    figure = new_figure(sum(heights_in) + 0.6, width_in)
    grid = figure.subplots(len(heights_in), squeeze=False, height_ratios=heights_in)
    panels = [styled(each, words) for each in grid[:, 0]]
    share_times(panels, span, words)
    return figure, panels


def share_times(
    panels: Sequence[Axes], span: Span, words: Labels = ENGLISH, max_ticks: int = 9
) -> None:
    """Give the panels one axis of time, which is labelled beneath the last."""
    *upper, last = panels
    for axes in upper:
        axes.sharex(last)
        axes.tick_params(labelbottom=False)
    ticks_ns, labels = _ticks(span, max_ticks, words)
    last.set_xticks(days(ticks_ns), labels)
    last.set(xlim=days(span), xlabel=words("figures.time"))


def _ticks(span: Span, most: int, words: Labels) -> tuple[list[int], list[str]]:
    """Return round times and their labels. The first says what the others leave out."""

    def day(time_ns: int) -> str:
        return f"{to_datetime(time_ns).day} {words.month(time_ns)[:3]}"

    if step_ns := next((each for each in _STEPS_NS if span.duration_ns <= most * each), None):
        first_ns = ceil_to(span.start_ns, min(step_ns, DAY_NS))
        ticks_ns = list(range(first_ns, span.end_ns + 1, step_ns)) or [span.start_ns]
        labels = [f"{to_datetime(t):%H:%M}" if t % DAY_NS else day(t) for t in ticks_ns]
        date = f"{day(ticks_ns[0])} " * bool(ticks_ns[0] % DAY_NS)
        labels[0] += f"\n{date}{to_datetime(ticks_ns[0]).year}"
        return ticks_ns, labels
    first, last = np.array([span.start_ns - 1, span.end_ns], "M8[ns]").astype("M8[M]").astype(int)
    step = next(each for each in _STEPS_MONTHS if last - first <= most * each)
    months = np.arange(first + 1, last + 1)  # from January 1970
    months = months[(months + 1970 * 12) % step == 0]
    ticks_ns = months.astype("M8[M]").astype("M8[ns]").astype(np.int64).tolist()
    named = (f"{words.month(each)[:3]} " * (step < 12) for each in ticks_ns)
    return ticks_ns, [
        f"{name}{to_datetime(t).year}" for name, t in zip(named, ticks_ns, strict=True)
    ]
