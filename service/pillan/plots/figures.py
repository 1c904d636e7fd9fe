"""A new figure, the look of its panels, its keys and its titles."""

import textwrap
from collections.abc import Iterable, Sequence
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import Collection
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from pillan.plots.colours import GREY, RULE
from pillan.plots.labels import ENGLISH, Labels, power_of_ten

WIDTH_IN, FONT_PT = 7.1, 7.5
"""The full width of a journal's page or a bulletin's, and the size of text at that width."""

Style = dict[str, Any]

_KEY: Style = {"fontsize": FONT_PT, "frameon": False, "handlelength": 1.4, "columnspacing": 1.2}


def new_figure(height_in: float, width_in: float = WIDTH_IN) -> Figure:
    return Figure(figsize=(width_in, height_in), dpi=150, layout="constrained", facecolor="white")


def new_panels(figure: Figure, rows: int = 1, columns: int = 1, **options: Any) -> list[Axes]:
    """Return styled panels, row by row. The options are those of `Figure.subplots`."""
    return [styled(each) for each in figure.subplots(rows, columns, squeeze=False, **options).flat]


def styled(axes: Axes, words: Labels = ENGLISH, *, x_too: bool = True) -> Axes:
    axes.tick_params(labelsize=FONT_PT, length=2.5, color=GREY)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set_color(GREY)
    for axis in (axes.xaxis, axes.yaxis)[not x_too :]:
        axis.label.set_fontsize(FONT_PT)
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda at, _: words.number(round(at, 9), ",.9g")))
    return axes


def right_axis(axes: Axes, label: str, colour: str, words: Labels = ENGLISH) -> Axes:
    """Return a second scale for the panel, in the colour of what is drawn on it."""
    twin = styled(axes.twinx(), words, x_too=False)
    twin.spines["right"].set_visible(True)
    twin.set_ylabel(label, color=colour)
    return twin


def counting(axes: Axes, label: str, *, log: bool = False, words: Labels = ENGLISH) -> None:
    """Finish a panel of counts. With `log` its scale is logarithmic from 1 up, and still has 0."""
    highest = max(axes.dataLim.y1, 1)
    if log:
        axes.set_yscale("symlog", linthresh=1, linscale=0.4)
        ticks = [0, *10 ** np.arange(np.log10(highest) + 1)]
        axes.set_yticks(ticks, [words.number(each, ",.0f") for each in ticks])
    else:
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=True))
    axes.set(ylim=(0, (1.5 if log else 1.08) * highest), ylabel=label, axisbelow=True)
    axes.grid(axis="y", color=RULE, linewidth=0.4)


def logarithmic(axis: Axis, words: Labels = ENGLISH) -> None:
    """Call it after drawing. Matplotlib's own labels for such an axis are mathematics."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
    low, high = axis.get_view_interval()
    exponents = np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    multiples = (1,) if high > 300 * low else (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 5, 7)

    def label(value: float, _: int) -> str:
        if low >= 1e-4 and high < 1e6:
            return words.number(value, ",.9g")
        multiple, exponent = f"{value:.1e}".split("e")
        times = f"{words.number(float(multiple))}×" * (multiple != "1.0")
        return times + power_of_ten(int(exponent))

    axis.set_major_locator(FixedLocator(np.outer(10**exponents, multiples).ravel().tolist()))
    axis.set_major_formatter(FuncFormatter(label))
    axis.set_minor_locator(NullLocator())


def add_key(
    figure: Figure,
    *panels: Axes,
    columns: int = 5,
    below: bool = False,
) -> None:
    """Put one key above the figure, or below one that has a title."""
    if entries := _entries(panels):
        place: Style = {"loc": f"outside {'lower' if below else 'upper'} center"}
        key = figure.legend(entries.values(), entries, ncols=columns, **place, **_KEY)
        for mark in key.get_lines():  # the dots of many events are too small to show a colour
            mark.set_markersize(max(mark.get_markersize(), 3.5))


def panel_key(
    axes: Axes, *others: Axes, inside: str | None = None, more: Iterable[Artist] = ()
) -> None:
    """Put a key in one line above the panel's right end, or at the place `inside` it."""
    if entries := _entries([axes, *others], more):
        line: Style = {"bbox_to_anchor": (1, 1), "ncols": len(entries), "borderaxespad": 0}
        place = {"loc": inside} if inside else {"loc": "lower right", "borderpad": 0.2, **line}
        axes.legend(entries.values(), entries, **place, **_KEY)


def _entries(panels: Sequence[Axes], more: Iterable[Artist] = ()) -> dict[str, Artist]:
    """Return each label once."""
    entries: dict[str, Artist] = {}
    for handle in [*(e for axes in panels for e in axes.get_legend_handles_labels()[0]), *more]:
        entries.setdefault(str(handle.get_label()), handle)
    return entries


def add_colour_bar(figure: Figure, colours: AxesImage | Collection, label: str) -> Colorbar:
    bar = figure.colorbar(colours, aspect=30, pad=0.02)
    bar.set_label(label, fontsize=FONT_PT)
    bar.ax.tick_params(labelsize=FONT_PT, length=2.5, color=GREY)
    return bar


def panel_title(axes: Axes, title: str) -> None:
    axes.set_title(title, loc="left", fontsize=FONT_PT + 0.5, pad=4)


def letter_panels(panels: Sequence[Axes]) -> None:
    """Put (a), (b) and so on before their titles, for a caption to refer to."""
    for letter, axes in zip(ascii_lowercase * (len(panels) > 1), panels, strict=False):
        panel_title(axes, f"({letter}) {axes.get_title('left')}".strip())


def finished(figure: Figure, title: str | None = None) -> Figure:
    """Call it last, so that every text, which may be a user's, is shown as it is written."""
    if title:
        # Matplotlib's own wrapping would parse the text as mathematics.
        lines = textwrap.fill(title, int(13 * figure.get_figwidth()))
        figure.suptitle(lines, x=0.01, ha="left", fontsize=FONT_PT + 1.5)
    for text in figure.findobj(Text):
        text.set_parse_math(False)
    figure.align_ylabels()
    return figure
