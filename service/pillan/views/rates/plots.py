"""`rates --plot` and `cycles --plot`, after figures 2 and 7 of Lamb et al. on Llaima."""

from collections.abc import Mapping, Sequence, Sized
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
from pillan.science.rates.bins import Coverage, bin_edges, times_within
from pillan.science.rates.series import Weather
from pillan.views.rates import cycle_panels
from pillan.views.rates.correlations import correlation_rows
from pillan.views.rates.cycles import FOUND_BY, cycle_rows
from pillan.views.rates.history import (
    Counted,
    counting_source,
    family_exposure,
    history_of,
    in_bins_of,
    why_no_rate,
)
from pillan.views.rates.queries import RateRow, Rates
from pillan.views.rates.unknown_classes import Untold
from pillan.weather.cache import cached_weather

_SOURCES = {
    Witness.DETECTOR: "detected events",
    Witness.CATALOGUE: "catalogued events",
    Witness.COUNTS: "imported daily counts",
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
        raise InputError(why_no_rate(connection, selection))
    if all(row["reason"] == Untold.CLASS and not row["count"] for row in rows if row["exposure"]):
        raise InputError(
            "The imported record does not give this class, so there is nothing to plot."
        )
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
        raise InputError(why_no_rate(connection, selection))
    if not any(row["count"] for row in rows[cycle]):
        raise InputError("No event matches, so there is nothing to plot.")
    history = history_of(connection, volcano, series[0], with_weather=False)
    witness, exposed = counting_source(history, selection.span, rows[cycle][0]["source"])
    weather = cached_weather(connection, volcano.id, centred=True)
    record, correlations = [], []
    if is_year := cycle is Cycle.YEAR:
        record = [each.name for each in series] + ["weather"] * has_weather(weather, exposed.extent)
        if witness is not Witness.COUNTS:
            rows[Cycle.DAY] = cycle_rows(connection, selection, series, Cycle.DAY, source=witness)
        if len(series) == 1:
            correlations = correlation_rows(connection, selection, series[0])
            correlations = [row for row in correlations if row["correlation"] is not None]
    climates = {
        each: cycle_panels.climate(weather, exposed, history.zone, each, bin_days) for each in rows
    }
    figure, panels = _cycle_layout(record, series, climates, bool(correlations))
    if record:
        _draw_record([panels[name] for name in record], history, series, witness, exposed, weather)
    for each, listed in rows.items():
        column = [axes for name, axes in panels.items() if name.startswith(f"{each} ")]
        for axes, counted in zip(column, series, strict=False):
            cycle_panels.draw_rate(axes, [r for r in listed if r["class"] == counted.name], each)
            what = "Rate" if is_year and len(series) == 1 else _subject(counted)
            figures.panel_title(axes, f"{what}, with 95 % intervals")
        if climates[each]:
            cycle_panels.draw_climate(column[-1], climates[each], listed, each)
        cycle_panels.share_cycle(column, each, volcano.settings.timezone)
    if correlations:
        cycle_panels.draw_correlations(panels["correlation"], correlations)
    figures.letter_panels(list(panels.values()))
    keyed = [axes for name, axes in panels.items() if name not in ("weather", "correlation")]
    figures.add_key(figure, *keyed, below=True)
    dates = time_axis.dates_of(exposed.extent.start_ns, exposed.extent.end_ns - 1)
    what = f"{'annual' if is_year else 'daily'} cycle of {_SOURCES[witness]}"
    return figures.finished(figure, f"{volcano.title}: {what}, {dates}")


def _cycle_layout(
    record: Sequence[str],
    series: Sequence[Counted],
    climates: Mapping[Cycle, Sized],
    has_correlations: bool,
) -> tuple[Figure, dict[str, Axes]]:
    """Return panels by name: the record across the top, and beneath it a column for each cycle."""
    layout: list[Any] = [[name] * len(climates) for name in record]
    layout += [[f"{cycle} {each.name}" for cycle in climates] for each in series]
    if any(climates.values()):
        # Where a cycle has no weather, the panel above takes its place.
        layout.append(
            [f"{c} {'weather' if own else series[-1].name}" for c, own in climates.items()]
        )
    layout += [["correlation"] * len(climates)] * has_correlations
    figure = figures.new_figure(1 + (1.55 if record else 1.7) * len(layout))
    return figure, {k: figures.styled(axes) for k, axes in figure.subplot_mosaic(layout).items()}


def _draw_record(
    panels: Sequence[Axes],
    history: History,
    series: Sequence[Counted],
    witness: Witness,
    exposed: Coverage,
    weather: Weather,
) -> None:
    """Draw by day the events that the cycles count, and in a further panel the weather."""
    edges_ns = bin_edges(exposed.extent, DAY_NS)
    span = Span(int(edges_ns[0]), int(edges_ns[-1]))
    for axes, counted in zip(panels, series, strict=False):
        times_ns = counted.times_ns(history, FOUND_BY[witness])
        times_ns = times_ns[exposed.contains(times_ns)]
        _draw_counts(axes, edges_ns, times_ns, exposed, "Events per day", _subject(counted))
    for axes in panels[len(series) :]:
        draw_weather(axes, weather, span)
        figures.panel_title(axes, "Weather")
    time_axis.share_times(panels, span)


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
        marks.draw_bars(axes, edges, np.minimum(detected, counts), colours.INK, "Detected")
    else:
        marks.draw_bars(axes, edges, counts, colours.INK, "Events")
    marks.draw_normal(axes, edges, rows, "Normal", "Normal range (95 %)")
    untold = Coverage(np.column_stack([edges_ns[:-1], edges_ns[1:]])[is_untold])
    time_axis.shade(axes, untold.spans, colours.UNTOLD, "Class not given")
    time_axis.shade_unrecorded(axes, history.exposed, span)
    figures.counting(axes, unit, log=marks.has_wide_range(counts))
    figures.panel_title(axes, f"{_subject(counted)}, n = {np.nansum(counts):,.0f}")


def _subsets(
    history: History, counted: Counted, span: Span
) -> dict[str, tuple[Integers, Coverage]]:
    """Return the parts of a series that are worth a panel, each with its own exposure."""
    found, least_ns = {}, history.exposed.within(span).duration_ns / 10
    repeaters_ns = times_within(counted._replace(repeaters=True).times_ns(history), span)
    are_some = 0 < repeaters_ns.size < times_within(counted.times_ns(history), span).size
    if are_some and (exposed := family_exposure(history)).within(span).duration_ns > least_ns:
        found["Of those, in families"] = repeaters_ns, exposed
    catalogue = history.catalogue.within(span)
    if catalogue.duration_ns - (catalogue - history.detector).duration_ns > least_ns:
        listed_ns = times_within(counted.times_ns(history, Found.CATALOGUE), span)
        found["Of those, in the catalogue"] = listed_ns, catalogue
    return found


def _draw_counts(
    axes: Axes, edges_ns: Integers, times_ns: Integers, exposed: Coverage, unit: str, title: str
) -> None:
    counts = np.diff(np.searchsorted(times_ns, edges_ns)).astype(np.float64)
    counts[(counts == 0) & (exposed.share(edges_ns[:-1], edges_ns[1:]) == 0)] = np.nan
    marks.draw_bars(axes, time_axis.days(edges_ns), counts, colours.INK)
    time_axis.shade_unrecorded(axes, exposed, Span(int(edges_ns[0]), int(edges_ns[-1])))
    figures.counting(axes, unit, log=marks.has_wide_range(counts))
    figures.panel_title(axes, f"{title}, n = {np.nansum(counts):,.0f}")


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
