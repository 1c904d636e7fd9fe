"""What the bulletin's figures have in common.

They are drawn in a thread of the live service, so nothing here touches Matplotlib's global state,
and no text is parsed as mathematics.
"""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from pillan.bulletin.document import Picture
from pillan.bulletin.words import Words
from pillan.model.classes import EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, ceil_to, to_datetime
from pillan.plots.colours import (
    CLASS_STYLES,
    GREY,
    RULE,
)
from pillan.plots.time_axis import days
from pillan.science.rates.bins import bin_edges

WIDTH_IN, DOTS_PER_IN, FONT_PT = 7.1, 170, 7.5

_MAX_TICKS = 9
_STEPS_NS = (
    *(minutes * MINUTE_NS for minutes in (10, 15, 30)),
    *(hours * HOUR_NS for hours in (1, 2, 3, 6, 12)),
    *(days * DAY_NS for days in (1, 2, 4, 7, 14)),
)

Style = dict[str, Any]


def new_figure(height_in: float, *, placed_by_hand: bool = False) -> Figure:
    figure = Figure(figsize=(WIDTH_IN, height_in), dpi=DOTS_PER_IN)
    figure.set_layout_engine("none" if placed_by_hand else "constrained")
    return figure


def dots(event_class: EventClass, count: int) -> Style:
    """Return the style of a class's events, of which a panel has `count` in all."""
    colour, marker = CLASS_STYLES[event_class]
    size = 4.5 if count < 100 else 3 if count < 2000 else 1.8
    return {"color": colour, "marker": marker, "ms": size, "mew": 0, "alpha": 0.75, "ls": ""}


def time_panels(heights_in: Sequence[float], span: Span, words: Words) -> tuple[Figure, list[Axes]]:
    """Return panels, one above another, on one axis of time."""
    figure = new_figure(sum(heights_in) + 0.5)
    grid = figure.subplots(len(heights_in), sharex=True, squeeze=False, height_ratios=heights_in)
    panels = [styled(each, words) for each in grid[:, 0]]
    show_times(panels[-1], span, words)
    return figure, panels


def styled(axes: Axes, words: Words, *, x_too: bool = True) -> Axes:
    axes.tick_params(labelsize=FONT_PT, length=2.5, color=GREY)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set_color(GREY)
    for axis in (axes.xaxis, axes.yaxis)[not x_too :]:
        axis.label.set_fontsize(FONT_PT)
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda at, _: words.number(round(at, 9), ",.9g")))
    return axes


def counting(axes: Axes, label: str) -> None:
    """Finish a panel of counts."""
    axes.set_ylabel(label)
    axes.set_ylim(0, 1.05 * max(axes.get_ylim()[1], 1))
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=True))
    axes.grid(axis="y", color=RULE, linewidth=0.4)
    axes.set_axisbelow(True)


def logarithmic(axes: Axes, words: Words) -> None:
    """Call it after drawing. Matplotlib's own labels for such an axis are mathematics."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    ticks = np.outer(decades, (1, 2, 5) if high < 300 * low else 1).ravel()
    axes.set_yticks(ticks, [words.number(each, ",.9g") for each in ticks])
    axes.yaxis.set_minor_locator(NullLocator())
    axes.set_ylim(low, high)


def show_times(axes: Axes, span: Span, words: Words, max_ticks: int = _MAX_TICKS) -> None:
    step_ns = next((each for each in _STEPS_NS if span.duration_ns <= max_ticks * each), None)
    if step_ns:
        first_ns = ceil_to(span.start_ns, min(step_ns, DAY_NS))
        ticks_ns = list(range(first_ns, span.end_ns + 1, step_ns))
    else:
        firsts = [t for t in bin_edges(span, DAY_NS).tolist() if to_datetime(t).day == 1]
        ticks_ns = firsts[:: -(-len(firsts) // max_ticks)]
    axes.set_xticks(days(ticks_ns), [_time_label(each, step_ns, words) for each in ticks_ns])
    axes.set_xlim(*days(span))
    axes.set_xlabel(words("figures.time"))


def _time_label(time_ns: int, step_ns: int | None, words: Words) -> str:
    moment, month = to_datetime(time_ns), words.month(time_ns)[:3]
    if step_ns is None:
        return f"{month} {moment.year}"
    return moment.strftime("%H:%M") if time_ns % DAY_NS else f"{moment.day} {month}"


def add_key(figure: Figure, *panels: Axes, columns: int = 5) -> None:
    """Put one key above the figure, with each label once."""
    entries: dict[str, Artist] = {}
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        entries |= {k: v for k, v in zip(labels, handles, strict=True) if k not in entries}
    if entries:
        figure.legend(
            entries.values(),
            entries,
            loc="outside upper center" if figure.get_constrained_layout() else "upper center",
            ncols=columns,
            fontsize=FONT_PT,
            frameon=False,
            handlelength=1.4,
            columnspacing=1.4,
        )


def picture(figure: Figure, caption: str) -> Picture:
    for text in figure.findobj(Text):
        text.set_parse_math(False)
    if figure.get_constrained_layout():
        figure.align_ylabels()
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=DOTS_PER_IN, facecolor="white")
    return Picture(file.getvalue(), caption)
