"""Panels on an axis of the day's hours or the year's days, and one of correlations with weather."""

from collections.abc import Mapping, Sequence
from datetime import tzinfo

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator

from pillan.model.arrays import Floats, Integers
from pillan.model.cycle import Cycle
from pillan.model.time import DAY_NS
from pillan.plots import colours, figures, marks
from pillan.plots.labels import ENGLISH
from pillan.plots.weather import is_hourly
from pillan.science.rates.bins import Coverage, bin_edges
from pillan.science.rates.cycles import hour_cycle, year_cycle
from pillan.science.rates.series import Series, Weather
from pillan.views.rates.correlations import CorrelationRow
from pillan.views.rates.cycles import CycleRow

_MOST_BARS = 80
_MONTH_STARTS = np.cumsum([1, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 32])
_VARIABLES = {Cycle.DAY: ("temperature", "wind"), Cycle.YEAR: ("temperature", "precipitation")}


def draw_rate(axes: Axes, rows: Sequence[CycleRow], cycle: Cycle) -> None:
    edges = _edges(rows, cycle)
    rates, low, high, noise, exposed_days = marks.columns(
        rows, "rate_per_day", "rate_low", "rate_high", "relative_noise", "exposed_days"
    )
    middles = (edges[:-1] + edges[1:]) / 2
    if len(rows) > _MOST_BARS:
        sides, steps = np.repeat(edges, 2)[1:-1], np.repeat([rates, low, high], 2, axis=1)
        axes.fill_between(sides, steps[1], steps[2], color=colours.PALE, lw=0)
        axes.plot(sides, steps[0], color=colours.INK, lw=0.6)
    else:
        marks.draw_bars(axes, edges, rates, colours.PALE)
        axes.vlines(middles, low, high, color=colours.INK, lw=0.8, zorder=4)
    for start, end in Coverage(np.column_stack([edges[:-1], edges[1:]])[np.isnan(rates)]).spans:
        label = ENGLISH("figures.unrecorded")
        axes.axvspan(start, end, color=colours.UNRECORDED, lw=0, zorder=0, label=label)
    if marks.has_wide_range(rates, 10):
        figures.counting(axes, "Events per day", log=True)
    else:
        # A bin that was barely recorded has a vast interval, which must not set the scale.
        top = np.nanmax([*rates, *high[exposed_days >= exposed_days.max() / 4]])
        axes.set(ylim=(0, 1.1 * top), ylabel="Events per day")
    if cycle is Cycle.DAY and np.isfinite(noise).any():
        twin = figures.right_axis(axes, "Relative noise", colours.GREEN)
        twin.plot(middles, noise, ".-", color=colours.GREEN, lw=0.9, ms=3)
        twin.set_ylim(0, 1.1 * np.nanmax(noise))


def climate(
    weather: Weather, exposed: Coverage, zone: tzinfo, cycle: Cycle, bin_days: int
) -> dict[str, Floats]:
    """Return each variable's median in each row of the cycle, over the time that was recorded."""
    found, no_events = {}, np.array([], dtype=np.int64)
    for name in _VARIABLES[cycle]:
        series = weather.get(name, Series())
        if cycle is Cycle.YEAR:
            days_ns = bin_edges(exposed.extent, DAY_NS)
            means = series.mean_between(days_ns[:-1], days_ns[1:])
            series = Series(days_ns[:-1] + DAY_NS // 2, means)
        elif not is_hourly(series, exposed.extent):
            continue
        within = exposed.contains(series.times_ns)
        series = Series(series.times_ns[within], series.values[within])
        if series.values.size:
            given = no_events, exposed, zone, series
            rows = hour_cycle(*given) if cycle is Cycle.DAY else year_cycle(*given, bin_days)
            found[name] = np.array([row.beside for row in rows], dtype=np.float64)
    return found


def draw_climate(
    axes: Axes, medians: Mapping[str, Floats], rows: Sequence[CycleRow], cycle: Cycle
) -> None:
    edges, second = _edges(rows, cycle), axes
    middles = (edges[:-1] + edges[1:]) / 2
    if "temperature" in medians:
        line = ".-" if middles.size <= _MOST_BARS else "-"
        axes.plot(middles, medians["temperature"], line, color=colours.VERMILION, lw=0.9, ms=3)
        axes.set_ylabel(ENGLISH("axes.temperature"), color=colours.VERMILION)
        if len(medians) > 1:
            second = figures.right_axis(axes, "", colours.BLUE)
            axes.set(zorder=1, facecolor="none")
    if "precipitation" in medians:
        rain_mm = 24 * medians["precipitation"]
        marks.draw_bars(second, edges, rain_mm, colours.SKY)
        second.set_ylim(0, max(1.1 * np.nanmax(rain_mm), 1))
        second.set_ylabel(ENGLISH("axes.precipitation"), color=colours.BLUE)
    if "wind" in medians:
        second.plot(middles, medians["wind"], "--", color=colours.BLUE, lw=0.9)
        second.set_ylim(0, max(1.2 * np.nanmax(medians["wind"]), 1))
        second.set_ylabel("Wind (m/s)", color=colours.BLUE)
    figures.panel_title(axes, "Median weather")


def share_cycle(panels: Sequence[Axes], cycle: Cycle, timezone: str) -> None:
    """Give the panels the axis of the cycle, which is labelled beneath the last."""
    *upper, last = panels
    for axes in upper:
        axes.sharex(last)
        axes.tick_params(labelbottom=False)
    if cycle is Cycle.DAY:
        last.xaxis.set_major_locator(FixedLocator(range(0, 25, 3)))
        last.set(xlim=(0, 24), xlabel=f"Hour of the day ({timezone})")
    else:
        last.set_xticks(_MONTH_STARTS[:-1:2], [m[:3] for m in ENGLISH.heads("dates.months")[::2]])
        last.set_xticks(_MONTH_STARTS, minor=True)
        last.set(xlim=(1, 367), xlabel="Day of the year")


def draw_correlations(axes: Axes, rows: Sequence[CorrelationRow]) -> None:
    """The raw figure and its limit are the paper's. Only the one beyond the season is evidence."""
    at = np.arange(len(rows))
    beyond, low, high, raw, limit = marks.columns(
        rows,
        "correlation",
        "correlation_low",
        "correlation_high",
        "raw_correlation",
        "shuffle_limit",
    )
    axes.axhline(0, color=colours.GREY, lw=0.6)
    axes.bar(at - 0.12, raw, 0.18, color=colours.PALE, label="Raw")
    limits = np.r_[limit, -limit], np.tile(at - 0.25, 2), np.tile(at + 0.01, 2)
    axes.hlines(*limits, color="black", lw=0.8, ls=":", label="Limit of shuffled weather")
    errors = beyond - low, high - beyond
    style: figures.Style = {"fmt": "o", "color": colours.INK, "ms": 3.5, "lw": 0.9}
    axes.errorbar(at + 0.12, beyond, errors, label="Beyond the season (95 %)", **style)
    names = [
        f"{row['variable'].capitalize()}\nlag {row['lag_days']} d, p = {row['p_value']:.2g}"
        for row in rows
    ]
    axes.set_xticks(at, names)
    axes.set(xlim=(-0.5, len(rows) - 0.5), ylabel="Correlation")
    figures.panel_title(axes, "Daily rate against weather")
    figures.panel_key(axes)


def _edges(rows: Sequence[CycleRow], cycle: Cycle) -> Integers:
    starts = {row["hour"] or row["day_of_year"] or 0 for row in rows}
    return np.array([*sorted(starts), 24 if cycle is Cycle.DAY else 367])
