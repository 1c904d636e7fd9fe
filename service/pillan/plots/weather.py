"""The weather on an axis of time."""

import numpy as np
from matplotlib.axes import Axes
from numpy.lib.stride_tricks import sliding_window_view

from pillan.model.arrays import Floats
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS
from pillan.plots.colours import BLUE, FAINT, RULE, SKY, VERMILION
from pillan.plots.figures import panel_key, right_axis
from pillan.plots.labels import ENGLISH, Labels
from pillan.plots.marks import draw_bars
from pillan.plots.time_axis import days
from pillan.science.rates.bins import bin_edges
from pillan.science.rates.series import Series, Weather

_HOURLY_UP_TO_NS = 120 * DAY_NS
_MEDIAN_DAYS = 5


def has_weather(weather: Weather, span: Span) -> bool:
    return any(_is_known(weather.get(each), span) for each in ("temperature", "precipitation"))


def is_hourly(series: Series, span: Span) -> bool:
    """Tell whether it has a value for most hours of the days that it covers."""
    hours, whole_days = (np.isfinite(_means(series, span, each)) for each in (HOUR_NS, DAY_NS))
    return bool(hours.mean() > 0.7 * whole_days.mean())


def draw_weather(axes: Axes, weather: Weather, span: Span, words: Labels = ENGLISH) -> None:
    """Draw hours where they can be told apart, and else days. `weather` is centred in time."""
    warm, wet = (weather.get(each, Series()) for each in ("temperature", "precipitation"))
    is_short, twins = span.duration_ns <= _HOURLY_UP_TO_NS, []
    if _is_known(warm, span):
        _draw_temperature(axes, warm, span, is_short and is_hourly(warm, span), words)
        if _is_known(wet, span):
            twins.append(right_axis(axes, "", BLUE, words))
            axes.set(zorder=1, facecolor="none")
    if _is_known(wet, span):
        _draw_rain([axes, *twins][-1], wet, span, is_short and is_hourly(wet, span), words)
    panel_key(axes, *twins)


def _draw_temperature(axes: Axes, warm: Series, span: Span, by_hour: bool, words: Labels) -> None:
    step_ns = HOUR_NS if by_hour else DAY_NS
    fine, daily = _means(warm, span, step_ns), _means(warm, span, DAY_NS)
    label = words("figures.hourly" if by_hour else "figures.daily")
    middles = days(bin_edges(span, step_ns)[:-1] + step_ns // 2)
    axes.plot(middles, fine, ".-" if fine.size < 40 else "-", c=FAINT, lw=0.5, ms=3, label=label)
    if by_hour:
        sides, label = (
            np.repeat(days(bin_edges(span, DAY_NS)), 2)[1:-1],
            words("figures.daily_mean"),
        )
        axes.plot(sides, np.repeat(daily, 2), color=VERMILION, lw=0.9, label=label)
    elif daily.size > _MEDIAN_DAYS:
        runs = np.ma.masked_invalid(sliding_window_view(daily, _MEDIAN_DAYS))
        is_known = 2 * runs.count(axis=1) > _MEDIAN_DAYS
        medians = np.where(is_known, np.ma.median(runs, axis=1), np.nan)
        at, label = middles[_MEDIAN_DAYS // 2 :][: medians.size], words("figures.running_median")
        axes.plot(at, medians, color=VERMILION, lw=0.8, label=label)
    axes.set_ylabel(words("axes.temperature"), color=VERMILION)


def _draw_rain(axes: Axes, wet: Series, span: Span, by_hour: bool, words: Labels) -> None:
    step_ns, label = HOUR_NS if by_hour else DAY_NS, words("figures.precipitation")
    edges = days(bin_edges(span, step_ns))
    rain_mm = _means(wet, span, step_ns) * step_ns / HOUR_NS
    if by_hour:
        rain_mm = np.where(np.isnan(rain_mm), np.nan, np.nancumsum(rain_mm))
        axes.plot(edges[1:], rain_mm, color=BLUE, lw=1, label=label)
    else:
        draw_bars(axes, edges, rain_mm, SKY, label)
    top = max(1.12 * np.nanmax(rain_mm), 1)
    if np.isnan(rain_mm).mean() > 0.002:  # else a missing bar would read as a dry day
        strip = np.repeat(np.where(np.isnan(rain_mm), 0.97 * top, np.nan), 2)
        sides, label = np.repeat(edges, 2)[1:-1], words("figures.no_precipitation")
        axes.fill_between(sides, strip, top, color=RULE, lw=0, label=label)
    axes.set_ylim(0, top)
    axes.set_ylabel(words(f"axes.{'summed_' * by_hour}precipitation"), color=BLUE)


def _means(series: Series, span: Span, width_ns: int) -> Floats:
    edges_ns = bin_edges(span, width_ns)
    return series.mean_between(edges_ns[:-1], edges_ns[1:])


def _is_known(series: Series | None, span: Span) -> bool:
    return series is not None and bool(np.isfinite(_means(series, span, DAY_NS)).any())
