"""Counts over their expected range, with the weather on the same axis of time."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from sqlalchemy import select

from pillan.bulletin import pictures
from pillan.bulletin.context import BulletinContext
from pillan.bulletin.document import Block, Picture, SmallPrint
from pillan.bulletin.words import Words
from pillan.model.arrays import Integers
from pillan.model.bulletin import PeriodKind
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, floor_to
from pillan.plots import colours, figures, marks, time_axis
from pillan.plots.colours import INK
from pillan.plots.weather import draw_weather, has_weather
from pillan.queries.paging import every_item
from pillan.science.rates.bins import bin_edges
from pillan.science.rates.series import Series
from pillan.store.conditions import overlapping
from pillan.store.tables.history import weather as weather_table
from pillan.views.rates.history import Counted
from pillan.views.rates.queries import RateRow, Rates
from pillan.weather.cache import cached_weather


def blocks(record: BulletinContext, series: Mapping[str, Counted], words: Words) -> list[Block]:
    weather = cached_weather(record.connection, record.volcano.id, centred=True)
    kind = PeriodKind.MONTH if record.bin_ns == DAY_NS else record.period.kind
    caption = words("rate.figure", bin=words(f"bins.{kind}"))
    drawn: list[Block] = [
        _figure(record, series, weather, record.shown, record.bin_ns, caption, words)
    ]
    first_ns = record.history.exposed.within(record.context).extent.start_ns
    if first_ns < record.span.start_ns - DAY_NS:
        context = Span(floor_to(first_ns, DAY_NS), record.context.end_ns)
        caption = words("rate.context", days=context.duration_ns // DAY_NS)
        whole = {"all": series["all"]}
        drawn.append(_figure(record, whole, weather, context, DAY_NS, caption, words))
    return [*drawn, SmallPrint(_weather_source(record, words))]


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
    heights = [1.35, *[0.8] * (len(series) - 1), *[1.05] * has_weather(weather, span)]
    figure, panels = time_axis.time_panels(heights, span, words)
    selection = record.selection._replace(span=span)
    for axes, (name, counted) in zip(panels, series.items(), strict=False):
        rows = list(every_item(Rates(record.connection, selection, [counted], width_ns).page))
        every_ns = counted._replace(without_matches=False).times_ns(record.history)
        every = np.diff(np.searchsorted(every_ns, edges_ns))
        _draw_counts(axes, edges_ns, rows, None if is_context else every, words)
        time_axis.shade_unrecorded(axes, record.history.exposed, span, words)
        if is_context:
            time_axis.shade(axes, [record.span], colours.HIGHLIGHT, words("figures.period"))
        figures.counting(axes, words(f"axes.{name}"), words=words)
    if has_weather(weather, span):
        draw_weather(panels[-1], weather, span, words)
    figures.add_key(figure, *panels[: len(series)])
    return pictures.picture(figure, caption)


def _draw_counts(
    axes: Axes, edges_ns: Integers, rows: Sequence[RateRow], every: Integers | None, words: Words
) -> None:
    edges, [counts] = time_axis.days(edges_ns), marks.columns(rows, "count")
    marks.draw_normal(axes, edges, rows, words("figures.expected"), words("figures.band"))
    if every is not None and (every > counts).any():
        marks.draw_bars(axes, edges, every, colours.PALE, words("figures.matches"))
    marks.draw_bars(axes, edges, counts, INK, words("figures.counted"))


def _weather_source(record: BulletinContext, words: Words) -> str:
    own = weather_table.c
    query = select(own.station, own.modelled).distinct().order_by(own.station)
    query = query.where(overlapping(weather_table, record.volcano.id, record.span))
    names = [
        words("rate.modelled", station=station) if is_modelled else station
        for station, is_modelled in record.connection.execute(query)
    ]
    if not names:
        return words("rate.weather_missing")
    return words("rate.weather_from", stations=words.listed(names))
