"""`backtest --plot`: the record, the alerts beneath it, and their scores."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from pillan.alerts.alert import Level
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
from pillan.model.classes import VOLCANIC_CLASSES, EventClass
from pillan.model.spans import Span, clip
from pillan.model.time import DAY_NS, HOUR_NS, format_day
from pillan.plots.colours import GREEN, GREY, INK, RULE, SKY, UNRECORDED
from pillan.plots.time_axis import bars, days, shade, shade_unrecorded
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
_UNREST, _FONT_PT = "#e3d5ee", 9
_HOURLY_UP_TO_NS = 21 * DAY_NS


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
    heights_in = [2.6] * has_counts + [1.5 if has_counts else 2.6] * has_amplitude
    heights_in += [0.15 + 0.42 * len(scores), 0.45 + 0.22 * len(scores)]
    figure = Figure(figsize=(11, 1.7 + sum(heights_in)), layout="constrained")
    *panels, table = figure.subplots(len(heights_in), height_ratios=heights_in)
    if has_counts:
        _draw_counts(panels[0], history, classes, span)
    if has_amplitude:
        _draw_amplitude(panels[-2], amplitude)
    _draw_alerts(panels[-1], scores, span)
    unrest = clip(history.unrest, span)
    for axes in panels:
        is_counts = has_counts and axes is panels[0]
        shade(axes, [_visible(each, span) for each in unrest], _UNREST)
        shade_unrecorded(axes, history.exposed if is_counts else recorded, span)
        _show_times(axes, span, is_labelled=axes is panels[-1])
    _draw_table(table, summary_rows(title, scores))
    _add_key(panels[0], has_unrest=bool(unrest))
    dates = f"{format_day(span.start_ns)} to {format_day(span.end_ns - 1)}"
    figure.suptitle(f"{title}: backtest of the alert rules, {dates}", parse_math=False)
    figure.supxlabel(_remark(has_counts, bool(history.unrest)), fontsize=8, color=GREY)
    figure.align_ylabels()
    return figure


def _draw_counts(
    axes: Axes, history: History, classes: Collection[EventClass] | None, span: Span
) -> None:
    by_hour = span.duration_ns <= _HOURLY_UP_TO_NS and not history.counted.within(span)
    edges_ns = bin_edges(span, HOUR_NS if by_hour else DAY_NS)
    series = [(classes or VOLCANIC_CLASSES, INK, "Events")]
    series += [] if classes else [({EventClass.ICEQUAKE}, SKY, "Icequakes")]
    limit = FIXED_PER_HOUR if by_hour else FIXED_PER_DAY
    highest = limit
    for chosen, colour, label in series[::-1]:
        counts = count_between(history.select(chosen).times_ns, edges_ns[:-1], edges_ns[1:])
        if counts.any():
            # An outline keeps a single day in decades visible.
            steps = days(edges_ns), np.append(counts, 0)
            axes.fill_between(*steps, step="post", color=colour, linewidth=0.3, label=label)
            highest = max(highest, int(counts.max()))
    axes.axhline(limit, color="black", linewidth=0.7, linestyle="--", label="Fixed rule's limit")
    axes.set_yscale("symlog", linthresh=1, linscale=0.3)
    axes.set(ylim=(0, 1.5 * highest), ylabel=f"Events {'an hour' if by_hour else 'a day'}")
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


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
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())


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
            axes.plot(opened, np.full(opened.size, above), "x", color="black", ms=3, mew=0.6)
    axes.set_yticks(-0.15 - np.arange(len(scores)), [_NAMES[each] for each in scores])
    axes.set_ylim(0.45 - len(scores), 0.65)


def _at_level(alerts: Sequence[Raised], level: Level) -> list[Span]:
    """Return the time from when each reached `level` to its end. A level never falls."""
    reached = (((e.span.start_ns, e.warning_ns, e.critical_ns)[level.rank - 1], e) for e in alerts)
    return [Span(from_ns, each.span.end_ns) for from_ns, each in reached if from_ns is not None]


def _visible(part: Span, whole: Span) -> Span:
    return Span(part.start_ns, max(part.end_ns, part.start_ns + whole.duration_ns // 800))


def _show_times(axes: Axes, span: Span, *, is_labelled: bool) -> None:
    locator = AutoDateLocator(minticks=4, maxticks=14)
    axes.set_xlim(*days(span))
    axes.xaxis.set_major_locator(locator)
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
    labels = ConciseDateFormatter(locator, formats=formats, show_offset=False)
    axes.xaxis.set_major_formatter(labels if is_labelled else NullFormatter())
    axes.grid(axis="x", color=RULE, linewidth=0.4)
    axes.set_axisbelow(True)
    axes.tick_params(labelsize=_FONT_PT, color=GREY)
    axes.yaxis.label.set_fontsize(_FONT_PT)
    axes.spines[["top", "right"]].set_visible(False)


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
            axes.text(*place, text, ha="right" if across else "left", va="bottom", size=_FONT_PT)


def _add_key(top: Axes, *, has_unrest: bool) -> None:
    handles = top.get_legend_handles_labels()[0]
    handles += [Patch(color=own[0], label=level.capitalize()) for level, own in _LEVELS.items()]
    handles.append(Line2D([], [], color="black", marker="x", ms=4, ls="", label="False alert"))
    handles += [Patch(color=_UNREST, label="Known unrest")] * has_unrest
    handles.append(Patch(color=UNRECORDED, label="Not recorded"))
    top.legend(
        handles=handles,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=len(handles),
        fontsize=8,
        frameon=False,
        handlelength=1.3,
        columnspacing=1.2,
    )


def _remark(has_counts: bool, has_unrest: bool) -> str:
    told = "An alert is false if it stood in no known unrest. A negative lead is after its start."
    if not has_unrest:
        told = "No unrest is known, so every alert counts as false."
    lines = [f"Times are UTC. {told}"]
    if has_counts:
        lines.append(
            f"The fixed rule stands at {FIXED_PER_HOUR} events in an hour or {FIXED_PER_DAY} in a "
            f"day. Its firings under {FIXED_LULL_DAYS} days apart are one alert."
        )
    return "\n".join(lines)
