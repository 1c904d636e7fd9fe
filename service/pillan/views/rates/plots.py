"""`rates --plot` and `cycles --plot`, after figures 2 and 7 of Lamb et al. on Llaima."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sqlalchemy import Connection

from pillan.alerts.history import Found, History
from pillan.model.arrays import Integers
from pillan.model.classes import LOCAL_CLASSES, EventClass
from pillan.model.cycle import Cycle, Witness
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, parse_time
from pillan.plots import colours, figures, marks, time_axis
from pillan.plots.labels import bin_name
from pillan.plots.weather import draw_weather, has_weather
from pillan.queries.paging import every_item
from pillan.queries.selection import Selection
from pillan.science.rates.bins import Coverage, bin_edges
from pillan.views.rates import cycle_panels
from pillan.views.rates.correlations import correlation_rows
from pillan.views.rates.cycles import FOUND_BY, cycle_rows
from pillan.views.rates.history import (
    NO_HISTORY,
    Counted,
    family_exposure,
    history_of,
    in_bins_of,
    witness_of,
)
from pillan.views.rates.queries import RateRow, Rates
from pillan.views.rates.unknown_classes import Untold
from pillan.weather.cache import cached_weather

_SOURCES = {
    Witness.DETECTOR: "detected",
    Witness.CATALOGUE: "in the catalogue",
    Witness.COUNTS: "in the daily counts",
}


def rates_figure(
    connection: Connection, selection: Selection, series: Sequence[Counted], width_ns: int
) -> Figure:
    """Draw each series over its normal range, and the weather beneath.

    A lone series is followed by the repeaters among its events, and by those that a catalogue has
    if the detector ran at the same time.
    """
    volcano, series = selection.only_volcano, [each.resolved(connection) for each in series]
    rows = list(every_item(Rates(connection, selection, series, width_ns).page))
    if not any(row["exposure"] for row in rows):
        raise InputError(NO_HISTORY)
    span = Span(parse_time(rows[0]["start"]), parse_time(rows[-1]["end"]))
    edges_ns, unit = bin_edges(span, width_ns), f"Events per {bin_name(width_ns)}"
    history = in_bins_of(history_of(connection, volcano, series[0], with_weather=False), width_ns)
    subsets = _subsets(history, series[0], span) if len(series) == 1 else {}
    weather = cached_weather(connection, volcano.id, centred=True)
    heights_in = [1.6] * len(series) + [1.3] * (len(subsets) + has_weather(weather, span))
    figure, panels = time_axis.time_panels([*heights_in[:-1], heights_in[-1] + 0.3], span)
    for place, (axes, counted) in enumerate(zip(panels, series, strict=False)):
        _draw_rates(axes, edges_ns, rows[place :: len(series)], history, counted, unit)
    for axes, (title, subset) in zip(panels[len(series) :], subsets.items(), strict=False):
        _draw_counts(axes, edges_ns, *subset, unit, title)
    if has_weather(weather, span):
        draw_weather(panels[-1], weather, span)
        figures.panel_title(panels[-1], "Weather")
    figures.letter_panels(panels)
    figures.add_key(figure, *panels[: len(series) + len(subsets)], columns=6, below=True)
    dates = time_axis.dates_of(span.start_ns, span.end_ns - 1)
    return figures.finished(figure, f"{volcano.title}: event rates, {dates}")


def cycles_figure(
    connection: Connection,
    selection: Selection,
    series: Sequence[Counted],
    cycle: Cycle = Cycle.DAY,
    bin_days: int = 1,
    source: Witness | None = None,
) -> Figure:
    """Draw each series' cycle above the weather's.

    The year comes with what it takes to judge a season: the daily record and its weather, the
    cycle of the day, and a lone series' correlation with the weather.
    """
    volcano, series = selection.only_volcano, [each.resolved(connection) for each in series]
    rows = {cycle: cycle_rows(connection, selection, series, cycle, bin_days, source)}
    if not rows[cycle]:
        raise InputError(NO_HISTORY)
    history = history_of(connection, volcano, series[0], with_weather=False)
    witness, exposed = witness_of(history, selection.span, rows[cycle][0]["source"])
    weather = cached_weather(connection, volcano.id, centred=True)
    edges_ns, is_year = bin_edges(exposed.extent, DAY_NS), cycle is Cycle.YEAR
    span, correlations = Span(int(edges_ns[0]), int(edges_ns[-1])), []
    if is_year and witness is not Witness.COUNTS:
        rows[Cycle.DAY] = cycle_rows(connection, selection, series, Cycle.DAY, source=witness)
    if is_year and len(series) == 1:
        correlations = correlation_rows(connection, selection, series[0])
        correlations = [row for row in correlations if row["correlation"] is not None]
    climates = {
        each: cycle_panels.climate(weather, exposed, history.zone, each, bin_days) for each in rows
    }

    record = [f"record {k}" for k in range(len(series))] + ["weather"] * has_weather(weather, span)
    layout: list[Any] = [[name] * len(rows) for name in record * is_year]
    layout += [[f"{each} {k}" for each in rows] for k in range(len(series))]
    if any(climates.values()):
        layout.append([f"{each} weather" if climates[each] else "." for each in rows])
    layout += [["correlation"] * len(rows)] * bool(correlations)
    figure = figures.new_figure(0.9 + (1.6 if is_year else 1.8) * len(layout))
    panels = {k: figures.styled(each) for k, each in figure.subplot_mosaic(layout).items()}

    for place, counted in enumerate(series):
        title = _subject(counted)
        if is_year:
            times_ns = counted.times_ns(history, FOUND_BY[witness])
            axes = panels[record[place]]
            _draw_counts(
                axes,
                edges_ns,
                times_ns[exposed.contains(times_ns)],
                exposed,
                "Events per day",
                title,
            )
            figures.panel_key(axes)
        for each, listed in rows.items():
            own = [row for row in listed if row["class"] == counted.name]
            cycle_panels.draw_rate(panels[f"{each} {place}"], own, each)
            figures.panel_title(panels[f"{each} {place}"], title * (not is_year))
    if is_year:
        time_axis.share_times([panels[name] for name in record], span)
    if "weather" in panels:
        draw_weather(panels["weather"], weather, span)
        figures.panel_title(panels["weather"], "Weather")
    for each, listed in rows.items():
        column = [axes for name, axes in panels.items() if name.startswith(each)]
        if climates[each]:
            cycle_panels.draw_climate(column[-1], climates[each], listed, each)
        cycle_panels.share_cycle(column, each, volcano.settings.timezone)
    if correlations:
        cycle_panels.draw_correlations(panels["correlation"], correlations)
    figures.letter_panels(list(panels.values()))
    dates = time_axis.dates_of(exposed.extent.start_ns, exposed.extent.end_ns - 1)
    what = f"{'annual' if is_year else 'daily'} cycle of events {_SOURCES[witness]}"
    return figures.finished(figure, f"{volcano.title}: {what}, {dates}")


def _draw_rates(
    axes: Axes,
    edges_ns: Integers,
    rows: Sequence[RateRow],
    history: History,
    counted: Counted,
    unit: str,
) -> None:
    edges, span = time_axis.days(edges_ns), Span(int(edges_ns[0]), int(edges_ns[-1]))
    counts, exposure = marks.columns(rows, "count", "exposure")
    is_untold = np.array([row["reason"] == Untold.CLASS for row in rows])
    counts[(counts == 0) & (is_untold | (exposure == 0))] = np.nan
    detected = np.diff(
        np.searchsorted(counted.times_ns(history, FOUND_BY[Witness.DETECTOR]), edges_ns)
    )
    if detected.any() and (detected < counts).any():
        marks.draw_bars(axes, edges, counts, colours.PALE, "Imported alone")
        marks.draw_bars(axes, edges, np.minimum(detected, counts), colours.INK, "Events")
    else:
        marks.draw_bars(axes, edges, counts, colours.INK, "Events")
    marks.draw_normal(axes, edges, rows, "Normal", "Normal range (95 %)")
    untold = Coverage(np.column_stack([edges_ns[:-1], edges_ns[1:]])[is_untold])
    time_axis.shade(axes, untold.spans, colours.UNTOLD, "Class not given")
    time_axis.shade_unrecorded(axes, history.exposed, span)
    figures.counting(axes, unit, log=marks.has_wide_range(counts))
    figures.panel_title(axes, f"{_subject(counted)}: {np.nansum(counts):,.0f}")


def _subsets(
    history: History, counted: Counted, span: Span
) -> dict[str, tuple[Integers, Coverage]]:
    """Return the parts of a series that are worth a panel, each with its own exposure."""

    def within(times_ns: Integers) -> Integers:
        return times_ns[slice(*np.searchsorted(times_ns, span))]

    found, total = {}, within(counted.times_ns(history)).size
    repeaters_ns = within(counted._replace(repeaters=True).times_ns(history))
    if 0 < repeaters_ns.size < total:
        found["Of those, in families"] = repeaters_ns, family_exposure(history)
    catalogue = history.catalogue.within(span)
    if (catalogue - history.detector).duration_ns < catalogue.duration_ns:
        found["Of those, in the catalogue"] = (
            within(counted.times_ns(history, Found.CATALOGUE)),
            catalogue,
        )
    return found


def _draw_counts(
    axes: Axes, edges_ns: Integers, times_ns: Integers, exposed: Coverage, unit: str, title: str
) -> None:
    counts = np.diff(np.searchsorted(times_ns, edges_ns)).astype(np.float64)
    counts[(counts == 0) & (exposed.share(edges_ns[:-1], edges_ns[1:]) == 0)] = np.nan
    marks.draw_bars(axes, time_axis.days(edges_ns), counts, colours.INK)
    time_axis.shade_unrecorded(axes, exposed, Span(int(edges_ns[0]), int(edges_ns[-1])))
    figures.counting(axes, unit, log=marks.has_wide_range(counts))
    figures.panel_title(axes, f"{title}: {np.nansum(counts):,.0f}")


def _subject(counted: Counted) -> str:
    """Say which events are counted, as "LP events, in families"."""
    if counted.deep_lp:
        kind = "Deep LP events"
    elif counted.classes not in (None, LOCAL_CLASSES):
        kind = f"{counted.name.replace(EventClass.UNKNOWN, 'unclassified')} events"
    else:
        kind = "Local events" if counted.family_id is None else "Events"
    parts = [
        kind[0].upper() + kind[1:],
        f"of family {counted.family_id}" * (counted.family_id is not None),
        "in families" * (counted.repeaters and counted.family_id is None),
        "" if counted.min_depth_km is None else f"from {counted.min_depth_km:g} km down",
        "" if counted.max_depth_km is None else f"above {counted.max_depth_km:g} km depth",
        "not found by templates alone" * counted.without_matches,
    ]
    return " ".join(filter(None, parts))
