"""Counts over their expected range, with the weather on the same axis of time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from sqlalchemy import select

from pillan.bulletin import charts
from pillan.bulletin.context import BulletinContext
from pillan.bulletin.document import Block, Picture, SmallPrint
from pillan.bulletin.words import Words
from pillan.model.arrays import Floats, Integers
from pillan.model.bulletin import PeriodKind
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, floor_to
from pillan.plots import colours, time_axis
from pillan.plots.colours import GREY, INK
from pillan.queries.paging import every_item
from pillan.science.rates.bins import bin_edges
from pillan.science.rates.series import Series
from pillan.store.tables.history import weather as weather_table
from pillan.views.rates.history import Counted
from pillan.views.rates.queries import RateRow, Rates
from pillan.weather.cache import cached_weather


def figures(record: BulletinContext, series: Mapping[str, Counted], words: Words) -> list[Block]:
    weather = cached_weather(record.connection, record.volcano.id, centred=True)
    kind = PeriodKind.MONTH if record.bin_ns == DAY_NS else record.period.kind
    caption = words("rate.figure", bin=words(f"bins.{kind}"))
    blocks: list[Block] = [
        _figure(record, series, weather, record.shown, record.bin_ns, caption, words)
    ]
    first_ns = record.history.exposed.within(record.context).extent.start_ns
    if first_ns < record.span.start_ns - DAY_NS:
        context = Span(floor_to(first_ns, DAY_NS), record.context.end_ns)
        caption = words("rate.context", days=context.duration_ns // DAY_NS)
        whole = {"all": series["all"]}
        blocks.append(_figure(record, whole, weather, context, DAY_NS, caption, words))
    return [*blocks, SmallPrint(_weather_source(record, words))]


def _figure(
    record: BulletinContext,
    series: Mapping[str, Counted],
    weather: Mapping[str, Series],
    span: Span,
    width_ns: int,
    caption: str,
    words: Words,
) -> Picture:
    edges_ns, is_context = bin_edges(span, width_ns), span != record.shown
    means = {k: each.mean_between(edges_ns[:-1], edges_ns[1:]) for k, each in weather.items()}
    drawn = "temperature", "precipitation"
    means = {k: own for k, own in means.items() if k in drawn and np.isfinite(own).any()}
    heights = [1.35, *[0.8] * (len(series) - 1), *[0.85] * bool(means)]
    figure, panels = charts.time_panels(heights, span, words)
    selection = record.selection._replace(span=span)
    for axes, (name, counted) in zip(panels, series.items(), strict=False):
        rows = list(every_item(Rates(record.connection, selection, [counted], width_ns).page))
        every_ns = counted._replace(without_matches=False).times_ns(record.history)
        every = np.diff(np.searchsorted(every_ns, edges_ns))
        _draw_counts(axes, edges_ns, rows, None if is_context else every, words)
        time_axis.shade_unrecorded(axes, record.history.exposed, span, words("figures.unrecorded"))
        if is_context:
            time_axis.shade(axes, [record.span], colours.HIGHLIGHT, words("figures.period"))
        charts.counting(axes, words(f"axes.{name}"))
    if means:
        _draw_weather(panels[-1], edges_ns, means, words)
    charts.add_key(figure, *panels[: len(series)])
    return charts.picture(figure, caption)


def _draw_counts(
    axes: Axes, edges_ns: Integers, rows: Sequence[RateRow], every: Integers | None, words: Words
) -> None:
    def column(name: str) -> Floats:
        untyped: Sequence[Mapping[str, Any]] = rows
        return np.array([row[name] for row in untyped], dtype=np.float64)

    edges, counts, expected = time_axis.days(edges_ns), column("count"), column("normal")
    if np.isfinite(expected).any():
        low, high = column("normal_low"), column("normal_high")
        axes.stairs(
            high, edges, baseline=low, fill=True, color=colours.BAND, label=words("figures.band")
        )
        line: charts.Style = {
            "baseline": None,
            "color": colours.VERMILION,
            "linewidth": 1,
            "zorder": 4,
        }
        axes.stairs(expected, edges, label=words("figures.expected"), **line)
    if every is not None and (every > counts).any():
        _draw_bars(axes, edges, every, colours.PALE, words("figures.matches"))
    _draw_bars(axes, edges, counts, INK, words("figures.counted"))


def _draw_bars(axes: Axes, edges: Floats, heights: ArrayLike, colour: str, label: str) -> None:
    """As one outline, which is drawn many times faster than 400 bars."""
    inset = 0.15 * np.diff(edges)
    sides = np.column_stack([edges[:-1] + inset, edges[1:] - inset]).ravel()
    steps = np.column_stack([heights, np.zeros(inset.size)]).ravel()
    style: charts.Style = {"facecolor": colour, "linewidth": 0, "zorder": 3, "snap": False}
    axes.fill_between(sides, steps, step="post", label=label, **style)


def _draw_weather(
    axes: Axes, edges_ns: Integers, means: Mapping[str, Floats], words: Words
) -> None:
    edges, wet = time_axis.days(edges_ns), axes
    if "temperature" in means:
        middles, warm = (edges[:-1] + edges[1:]) / 2, means["temperature"]
        dots = "." if np.isnan(warm).any() or warm.size < 40 else ""
        axes.plot(middles, warm, f"{dots}-", color=colours.VERMILION, linewidth=0.9, markersize=3)
        axes.set_ylabel(words("axes.temperature"), color=colours.VERMILION)
        if "precipitation" in means:
            wet = charts.styled(axes.twinx(), words, x_too=False)
            wet.spines["right"].set(visible=True, color=GREY)
            axes.set(zorder=1, facecolor="none")
    if "precipitation" in means:
        rain_mm = means["precipitation"] * np.diff(edges_ns) / HOUR_NS
        wet.stairs(rain_mm, edges, fill=True, color=colours.SKY)
        wet.set_ylim(0, max(1.1 * np.nanmax(rain_mm), 1))
        wet.set_ylabel(words("axes.precipitation"), color=colours.BLUE)


def _weather_source(record: BulletinContext, words: Words) -> str:
    own, (start_ns, end_ns) = weather_table.c, record.span
    query = select(own.station, own.modelled).distinct().order_by(own.station)
    query = query.where(own.volcano == record.volcano.id, own.end_time > start_ns)
    names = [
        words("rate.modelled", station=station) if is_modelled else station
        for station, is_modelled in record.connection.execute(query.where(own.start_time < end_ns))
    ]
    if not names:
        return words("rate.weather_missing")
    return words("rate.weather_from", stations=words.listed(names))
