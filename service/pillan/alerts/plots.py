"""`backtest --plot`: the record, the alerts beneath it, and their scores."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from sqlalchemy import Connection

from pillan.alerts.backtest_queries import Backtest, amplitude_ratios
from pillan.alerts.history import History
from pillan.alerts.scoreboard import (
    FIXED_LULL_DAYS,
    FIXED_PER_DAY,
    FIXED_PER_HOUR,
    Group,
    Raised,
    Score,
)
from pillan.alerts.scoreboard_queries import SummaryRow, summary_rows
from pillan.model.alert_level import Level
from pillan.model.classes import VOLCANIC_CLASSES, EventClass
from pillan.model.spans import Span, clip
from pillan.model.time import DAY_NS, HOUR_NS
from pillan.plots import figures
from pillan.plots.colours import GREEN, GREY, INK, RULE, SKY, UNREST
from pillan.plots.marks import draw_bars
from pillan.plots.time_axis import bars, dates_of, days, shade, shade_unrecorded, share_times
from pillan.science.rates.bins import bin_edges, count_between
from pillan.science.rates.series import Series

# Height tells the levels apart too, for print in grey.
_LEVELS = {
    Level.ADVISORY: ("#e6b400", 0.3),
    Level.WARNING: ("#e06c00", 0.5),
    Level.CRITICAL: ("#9c1010", 0.7),
}
_NAMES = {
    Group.ACTIVITY: "Pillan",
    Group.FIXED: "Fixed rule",
    Group.ICE: "Ice",
    Group.HEALTH: "Health",
}
_COLUMNS = {
    "years": "Years\nrecorded",
    "alerts": "Alerts",
    "advisories_per_year": "Advisories\na year",
    "warnings_per_year": "Warnings\na year",
    "criticals_per_year": "Criticals\na year",
    "under_alert_percent": "Time under\nalert (%)",
    "false_alerts": "False\nalerts",
    "false_alerts_per_year": "False alerts\na year",
    "unrest_alerted": "Unrest\nalerted",
    "median_lead_h": "Median\nlead (h)",
}
_WIDTH_IN = 8.6  # for the table
_HOURLY_UP_TO_NS = 21 * DAY_NS


def run_figure(connection: Connection, run: Backtest) -> Figure:
    amplitude = amplitude_ratios(connection, run.volcano, run.history)
    return backtest_figure(run.volcano.title, run.history, run.scores, run.classes, amplitude)


def backtest_figure(
    title: str,
    history: History,
    scores: Mapping[Group, Score],
    classes: Collection[EventClass] | None,
    amplitude: Series,
) -> Figure:
    """Draw the time that was scored. `amplitude` is a multiple of the usual."""
    recorded = scores[Group.ACTIVITY].recorded
    span = recorded.extent
    shown = slice(*np.searchsorted(amplitude.times_ns, span))
    amplitude = Series(amplitude.times_ns[shown], amplitude.values[shown])
    has_counts, has_amplitude = Group.FIXED in scores, bool(amplitude.values.any())
    heights_in = [2] * has_counts + [1.35 if has_counts else 2] * has_amplitude
    heights_in += [0.12 + 0.32 * len(scores), 0.35 + 0.17 * len(scores)]
    figure = figures.new_figure(1.5 + sum(heights_in), _WIDTH_IN)
    *panels, table = figures.new_panels(figure, len(heights_in), height_ratios=heights_in)
    if has_counts:
        _draw_counts(panels[0], history, classes, span)
    if has_amplitude:
        _draw_amplitude(panels[-2], amplitude)
    _draw_alerts(panels[-1], scores, span)
    unrest = clip(history.unrest, span)
    for axes in panels:
        is_counts = has_counts and axes is panels[0]
        shade(axes, [_visible(each, span) for each in unrest], UNREST, "Known unrest")
        shade_unrecorded(axes, history.exposed if is_counts else recorded, span)
        axes.grid(axis="x", color=RULE, linewidth=0.4)
        axes.set_axisbelow(True)
    share_times(panels, span)
    _draw_table(table, summary_rows(title, scores))
    key = [Patch(color=own[0], label=level.capitalize()) for level, own in _LEVELS.items()]
    figures.panel_key(*panels, more=key)
    figure.supxlabel(_remark(has_counts, bool(history.unrest)), size=figures.FONT_PT - 1, c=GREY)
    dates = dates_of(span.start_ns, span.end_ns - 1)
    return figures.finished(figure, f"{title}: backtest of the alert rules, {dates}")


def _draw_counts(
    axes: Axes, history: History, classes: Collection[EventClass] | None, span: Span
) -> None:
    by_hour = span.duration_ns <= _HOURLY_UP_TO_NS and not history.counted.within(span)
    edges_ns = bin_edges(span, HOUR_NS if by_hour else DAY_NS)
    series = [(classes or VOLCANIC_CLASSES, INK, "Events")]
    series += [] if classes else [({EventClass.ICEQUAKE}, SKY, "Icequakes")]
    limit = FIXED_PER_HOUR if by_hour else FIXED_PER_DAY
    for chosen, colour, label in series[::-1]:
        counts = count_between(history.select(chosen).times_ns, edges_ns[:-1], edges_ns[1:])
        if counts.any():
            draw_bars(axes, days(edges_ns), np.where(counts, counts, np.nan), colour, label)
    label = "Fixed rule's limit"
    axes.plot(days(span), [limit, limit], "--", color="black", lw=0.7, zorder=4, label=label)
    figures.counting(axes, f"Events per {'hour' if by_hour else 'day'}", log=True)


def _draw_amplitude(axes: Axes, amplitude: Series) -> None:
    times, ratios = days(amplitude.times_ns), amplitude.values
    steps = np.diff(times, append=times[-1])
    gaps = 1 + np.flatnonzero(steps > 2.5 * np.median(steps))
    line = np.insert(times, gaps, np.nan), np.insert(ratios, gaps, np.nan)
    axes.plot(*line, ".-", color=GREEN, linewidth=0.6, markersize=1 if times.size > 500 else 3)
    axes.axhline(1, color=GREY, linewidth=0.6)
    axes.set(yscale="log", ylabel="Amplitude over the usual")
    low, high = axes.get_ylim()
    axes.set_ylim(max(min(low, 0.8), 0.05), max(high, 12))
    figures.logarithmic(axes.yaxis)


def _draw_alerts(axes: Axes, scores: Mapping[Group, Score], span: Span) -> None:
    for lane, (group, score) in enumerate(scores.items()):
        floor = -lane - 0.4
        if group is Group.FIXED:
            stood = [_visible(each, span) for each in score.standing.spans]
            axes.broken_barh(bars(stood), (floor, 0.4), facecolor=GREY)
        else:
            for level, (colour, height) in _LEVELS.items():
                stood = [_visible(each, span) for each in _at_level(score.alerts, level)]
                axes.broken_barh(bars(stood), (floor, height), facecolor=colour)
        if group in (Group.ACTIVITY, Group.FIXED):
            opened = days([each.span.start_ns for each in score.false_alerts])
            above = floor + (0.58 if group is Group.FIXED else 0.85)
            cross: figures.Style = {"color": "black", "ms": 3, "mew": 0.6, "label": "False alert"}
            axes.plot(opened, np.full(opened.size, above), "x", **cross)
    axes.set_yticks(-0.15 - np.arange(len(scores)), [_NAMES[each] for each in scores])
    axes.set_ylim(0.45 - len(scores), 0.65)


def _at_level(alerts: Sequence[Raised], level: Level) -> list[Span]:
    """Return the time from when each reached `level` to its end. A level never falls."""
    reached = (((e.span.start_ns, e.warning_ns, e.critical_ns)[level.rank - 1], e) for e in alerts)
    return [Span(from_ns, each.span.end_ns) for from_ns, each in reached if from_ns is not None]


def _visible(part: Span, whole: Span) -> Span:
    return Span(part.start_ns, max(part.end_ns, part.start_ns + whole.duration_ns // 800))


def _draw_table(axes: Axes, rows: Sequence[SummaryRow]) -> None:
    def cell(row: SummaryRow, name: str) -> str:
        if name == "unrest_alerted":
            return f"{row.get(name)} of {row['unrest_periods']}" if row["unrest_periods"] else "–"
        return "–" if (value := row.get(name)) is None else f"{value:g}".replace("-", "−")

    lines = [["", *_COLUMNS.values()]]
    lines += [[_NAMES[row["group"]], *(cell(row, name) for name in _COLUMNS)] for row in rows]
    axes.set(xlim=(-0.1, len(_COLUMNS) + 0.6), ylim=(len(rows) + 0.5, -1.4))
    axes.set_axis_off()
    axes.axhline(0.4, color=GREY, linewidth=0.6)
    for down, line in enumerate(lines):
        for across, text in enumerate(line):
            place = across + 0.5 * bool(across), down + 0.3
            axes.text(
                *place, text, ha="right" if across else "left", va="bottom", size=figures.FONT_PT
            )


def _remark(has_counts: bool, has_unrest: bool) -> str:
    told = "An alert is false if it stood in no known unrest. A negative lead is after its start."
    if not has_unrest:
        told = "No unrest is known, so every alert counts as false."
    lines = [told]
    if has_counts:
        lines.append(
            f"The fixed rule stands at {FIXED_PER_HOUR} events in an hour or {FIXED_PER_DAY} in a "
            f"day. Its firings under {FIXED_LULL_DAYS} days apart are one alert."
        )
    return "\n".join(lines)
