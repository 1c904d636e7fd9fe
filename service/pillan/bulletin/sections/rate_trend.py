"""The inverse rate and the cumulative moment of the period's last alert on a rate."""

import numpy as np
from matplotlib.axes import Axes

from pillan.bulletin import pictures
from pillan.bulletin.context import BulletinContext
from pillan.bulletin.document import Block, Heading, Picture, SmallPrint, Text
from pillan.bulletin.words import Words
from pillan.model.arrays import Floats
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, parse_time
from pillan.plots import colours, figures, time_axis
from pillan.plots.colours import GREY, INK
from pillan.views.rates.trend import RateTrend, last_on_rate, rate_trend


def section(record: BulletinContext, words: Words) -> list[Block]:
    if not (alert := last_on_rate(record.alerts)):
        return []
    end_ns = parse_time(alert["closed"]) if alert["closed"] else record.span.end_ns
    trend = rate_trend(record.history, alert, end_ns)
    span = Span(parse_time(trend["start"]), parse_time(trend["end"]))
    counted = words(
        "trend.counted", what=_subject(trend, words), id=str(alert["id"]), **span._asdict()
    )
    has_rates = any(trend["inverse_rate_min"])
    told = [counted, *[words("trend.too_few")] * (not has_rates), _moment_in_words(trend, words)]
    blocks: list[Block] = [Heading(words("trend.title")), Text(" ".join(told))]
    if has_rates or trend["moment_nm"]:
        blocks += [_figure(trend, span, words), SmallPrint(words("trend.no_forecast"))]
    return blocks


def _subject(trend: RateTrend, words: Words) -> str:
    if trend["deep"] or not trend["classes"]:
        return words("trend.deep" if trend["deep"] else "trend.all")
    names = [words.name("classes", each) for each in trend["classes"]]
    return words("trend.of_classes", names=words.listed(names))


def _moment_in_words(trend: RateTrend, words: Words) -> str:
    if not trend["moment_nm"]:
        return words("trend.no_magnitudes")
    percent = 100 * (trend["largest_share"] or 0)
    told = words("trend.moment", moment_nm=trend["moment_nm"][-1], percent=percent)
    if lacking := trend["events"] - trend["with_magnitude"]:
        told += " " + words("trend.lacking", count=lacking, events=trend["events"])
    return told


def _figure(trend: RateTrend, span: Span, words: Words) -> Picture:
    width_ns = trend["bin_s"] * SECOND_NS
    edges_ns = np.append(np.array(trend["starts_s"]) * SECOND_NS, span.end_ns)
    has_rates = any(trend["inverse_rate_min"])
    figure, panels = time_axis.time_panels(
        [1.6] * has_rates + [1.2] * bool(trend["moment_nm"]), span, words
    )
    if has_rates:
        _draw_rates(panels[0], trend, time_axis.days(edges_ns), words)
    if sums_nm := trend["moment_nm"]:
        unit_nm = 10.0 ** np.floor(np.log10(sums_nm[-1]))
        panels[-1].plot(time_axis.days(edges_ns), np.r_[0, sums_nm] / unit_nm, color=INK, lw=1.1)
        panels[-1].set_ylabel(words("axes.moment", unit=words.number(unit_nm, "power").split()[-1]))
        panels[-1].set_ylim(bottom=0)
    starts_ns = edges_ns[:-1][np.array(trend["exposure"]) < 0.5].tolist()
    unrecorded = [Span(each, each + width_ns) for each in starts_ns]
    for axes in panels:
        time_axis.shade(axes, unrecorded, colours.UNRECORDED, words("figures.unrecorded"))
        if (opened_ns := parse_time(trend["opened"])) >= span.start_ns:
            label = words("trend.opened")
            axes.axvline(opened_ns / DAY_NS, color=colours.VERMILION, lw=0.9, ls="--", label=label)
    figures.add_key(figure, *panels)
    width = f"{width_ns // HOUR_NS} h" if width_ns >= HOUR_NS else f"{width_ns // MINUTE_NS} min"
    captions = [words("trend.rate_figure", width=width, least=trend["least_events"])] * has_rates
    return pictures.picture(
        figure, " ".join(captions + [words("trend.moment_figure")] * bool(sums_nm))
    )


def _draw_rates(axes: Axes, trend: RateTrend, edges: Floats, words: Words) -> None:
    middles = (edges[:-1] + edges[1:]) / 2
    columns = (
        trend["inverse_rate_min"],
        trend["inverse_rate_low_min"],
        trend["inverse_rate_high_min"],
    )
    minutes, low, high = np.array(columns, dtype=np.float64)
    top = 1.3 * np.nanmax(minutes)
    axes.vlines(middles, low, high, color=colours.PALE, lw=0.9, label=words("trend.interval"))
    axes.plot(middles, minutes, "o", color=INK, ms=2.8, label=words("trend.inverse_rate"))
    if (are_few := np.array(trend["sparse"])).any():
        label = words("trend.few", least=trend["least_events"])
        heights = [0.96 * top] * are_few.sum()
        axes.plot(middles[are_few], heights, "^", color=GREY, ms=2.5, mew=0, label=label)
    axes.set(ylim=(0, top), ylabel=words("trend.axis"))
