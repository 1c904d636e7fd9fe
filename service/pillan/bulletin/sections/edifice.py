"""Is the edifice itself changing? Its seismic velocity, and what else bears on that."""

from collections.abc import Sequence

import numpy as np

from pillan.alerts.facts.velocity import Standing
from pillan.bulletin import pictures
from pillan.bulletin.context import BulletinContext
from pillan.bulletin.document import Block, Heading, Picture, Text
from pillan.bulletin.sections.places import deep_lp_count
from pillan.bulletin.words import Words
from pillan.dvv.storage import read_values
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, parse_time
from pillan.plots import colours, figures, time_axis
from pillan.plots.colours import INK
from pillan.science.noise.change import LEAST_DAYS, DayAssessment
from pillan.views.answers.edifice import verdicts_before
from pillan.views.rates.episodes import period_rows
from pillan.views.stations.amplitudes import TremorRow


def figures_in_words(
    record: BulletinContext, tremor: Sequence[TremorRow], words: Words
) -> list[str]:
    told = _velocity(record, words)
    told += [words("edifice.tremor", count=len(tremor))] * bool(tremor)
    if count := deep_lp_count(record):
        deep_km = record.volcano.settings.location.deep_km
        told.append(words("places.deep", count=count, deep_km=deep_km))
    if inflating := period_rows(record.connection, record.selection):
        told.append(words("edifice.inflation", start=parse_time(inflating[-1]["start"])))
    if record.assessment["answers"]["edifice"]["verdict"] == "loud":
        told.append(words("edifice.loud", ratio=record.assessment["edifice"]["amplitude_ratio"]))
    return told


def _velocity(record: BulletinContext, words: Words) -> list[str]:
    figures = record.assessment["edifice"]
    if (last := figures["velocity"]) is None:
        return [_why_none(record, words)]
    value = words.with_error(last.dvv_percent, last.error_percent, "+.2f")
    told = words("edifice.value", value=value, day=last.date)
    stale = [words("edifice.stale", day=last.date)] * (last.standing is Standing.OUTDATED)
    if last.expected_percent is None:
        return stale or [f"{told}; {words('edifice.young', least=LEAST_DAYS)}"]
    expected = words.with_error(last.expected_percent, last.range_percent, "+.2f")
    basis = "seasonal" if last.seasonal else "unseasonal"
    told += f", {words(f'edifice.{basis}', expected=expected)}"
    if last.since:
        way = "risen" if last.departure_percent > 0 else "fallen"
        change = words(f"edifice.{way}", size=abs(last.departure_percent), since=last.since)
        return [change, told, *stale]
    if figures["changed_in_span"]:
        ended = next(each for each in reversed(_verdicts(record)) if each.since_ns is not None)
        return [words("edifice.ended", since=ended.since_ns, until=ended.day_ns), told, *stale]
    return stale or [told, *[words("edifice.not_lasting")] * (last.standing is Standing.DEPARTING)]


def _verdicts(record: BulletinContext) -> list[DayAssessment]:
    return verdicts_before(record.connection, record.volcano, record.span.end_ns)


def _why_none(record: BulletinContext, words: Words) -> str:
    tried = read_values(record.connection, record.volcano.id, span=record.span)
    return words("edifice.rejected" if tried else "edifice.none")


def section(record: BulletinContext, words: Words) -> list[Block]:
    shown = [each for each in _verdicts(record) if each.day_ns >= record.context.start_ns]
    told = Text(" ".join(_velocity(record, words)))
    drawn = [_figure(record, shown, words)] if shown else []
    return [Heading(words("edifice.title")), told, *drawn]


def _figure(record: BulletinContext, shown: Sequence[DayAssessment], words: Words) -> Picture:
    span = Span(min(shown[0].day_ns, record.span.start_ns), record.context.end_ns)
    figure, [axes] = time_axis.time_panels([1.6], span, words)
    days_ns = np.arange(*span, DAY_NS)
    table = np.full((days_ns.size, 4), np.nan)
    for each in shown:
        row = each.dvv_percent, each.error_percent, each.expected_percent, each.range_percent
        table[(each.day_ns - span.start_ns) // DAY_NS] = row
    days, (dvv, errors, expected, ranges) = time_axis.days(days_ns) + 0.5, table.T
    if (known := np.isfinite(expected)).any():
        low, high = ((expected + sign * ranges)[known] for sign in (-1, 1))
        label = words("figures.ordinary")
        axes.fill_between(days[known], low, high, color=colours.BAND, lw=0, label=label)
    axes.vlines(days, dvv - errors, dvv + errors, color=colours.PALE, linewidth=0.7)
    axes.plot(days, dvv, "o", color=INK, markersize=2.2, label=words("figures.dvv"))
    time_axis.shade(axes, [record.span], colours.HIGHLIGHT, words("figures.period"))
    axes.set_ylabel("dv/v (%)")
    figures.add_key(figure, axes)
    return pictures.picture(figure, words("edifice.figure"))
