"""Tremor, and the stations' amplitudes."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from sqlalchemy import bindparam, func, select

from pillan.bulletin import pictures
from pillan.bulletin.context import BulletinContext
from pillan.bulletin.document import Block, Heading, Picture, TableBlock, Text
from pillan.bulletin.words import Words, stamp
from pillan.model.arrays import Floats, Integers
from pillan.model.bulletin import PeriodKind
from pillan.model.time import HOUR_NS, MINUTE_NS
from pillan.plots import colours, figures, time_axis
from pillan.plots.colours import GREY, INK
from pillan.science.rates.bins import bin_edges
from pillan.store.conditions import during
from pillan.store.tables.amplitudes import amplitude_hours, amplitudes
from pillan.views.stations.amplitudes import TremorRow

MAX_EPISODES, MAX_CHANNELS = 10, len(colours.COLOURS)

_STEPS_NS = {
    PeriodKind.DAY: 10 * MINUTE_NS,
    PeriodKind.WEEK: HOUR_NS,
    PeriodKind.MONTH: 3 * HOUR_NS,
}


def section(record: BulletinContext, tremor: Sequence[TremorRow], words: Words) -> list[Block]:
    blocks: list[Block] = [Heading(words("amplitude.title"))]
    edges_ns = bin_edges(record.shown, _STEPS_NS[record.period.kind])
    levels, (hours_ns, ratios) = _rsam_counts(record, edges_ns), _ratios(record)
    if tremor:
        told = words("edifice.tremor", count=len(tremor))
        blocks += [Text(told), _episodes(tremor, words)]
    elif not levels and not ratios.size:
        return [*blocks, Text(words("amplitude.none"))]
    else:
        blocks.append(Text(words("amplitude.no_tremor" if ratios.size else "amplitude.young")))
    if levels or ratios.size:
        blocks.append(_figure(record, edges_ns, levels, hours_ns, ratios, words))
    return blocks


def _episodes(tremor: Sequence[TremorRow], words: Words) -> TableBlock:
    longest = sorted(tremor, key=lambda row: -row["raised_minutes"])[:MAX_EPISODES]
    rows = [
        [
            stamp(row["start"]),
            stamp(row["end"]),
            words.number(row["peak_ratio"], ".1f"),
            row["strongest"],
            words.number(row["peak_hz"], ".1f"),
            words.number(row["reduced_displacement_cm2"], ".1f"),
        ]
        for row in sorted(longest, key=lambda row: row["start"])
    ]
    return TableBlock(words.heads("amplitude.heads"), rows, "<<><>>")


def _rsam_counts(record: BulletinContext, edges_ns: Integers) -> dict[str, Floats]:
    """Return each channel's means. The database takes them: a month has a million minutes."""
    own = amplitudes.c
    query = select(own.channel, func.avg(own.rsam_counts)).group_by(own.channel)
    query = query.where(own.volcano == record.volcano.id, own.rsam_counts > 0)
    query = query.where(own.time >= bindparam("start"), own.time < bindparam("end"))
    levels: dict[str, Floats] = defaultdict(lambda: np.full(edges_ns.size - 1, np.nan))
    for step, (start_ns, end_ns) in enumerate(pairwise(edges_ns.tolist())):
        for channel, mean in record.connection.execute(query, {"start": start_ns, "end": end_ns}):
            levels[channel][step] = mean
    return dict(levels)


def _ratios(record: BulletinContext) -> tuple[Integers, Floats]:
    own, inside = amplitude_hours.c, during(amplitude_hours, record.volcano.id, record.span)
    rows = record.connection.execute(select(own.time, own.ratio).where(inside, own.ratio > 0)).all()
    return np.array([row.time for row in rows], np.int64), np.array([row.ratio for row in rows])


def _figure(
    record: BulletinContext,
    edges_ns: Integers,
    levels: dict[str, Floats],
    hours_ns: Integers,
    ratios: Floats,
    words: Words,
) -> Picture:
    heights = [1.7] * bool(levels) + [0.9] * bool(ratios.size)
    figure, panels = time_axis.time_panels(heights, record.shown, words)
    captions = []
    if levels:
        fullest = sorted(levels, key=lambda name: (np.isnan(levels[name]).sum(), name))
        middles = time_axis.days((edges_ns[:-1] + edges_ns[1:]) // 2)
        for name, colour in zip(sorted(fullest[:MAX_CHANNELS]), colours.COLOURS, strict=False):
            panels[0].plot(middles, levels[name], ".-", color=colour, lw=0.8, ms=1.5, label=name)
        panels[0].set_ylabel(words("axes.rsam"))
        figures.logarithmic(panels[0].yaxis, words)
        minutes = int(edges_ns[1] - edges_ns[0]) // MINUTE_NS
        captions.append(words("amplitude.figure", minutes=minutes))
        if len(levels) > MAX_CHANNELS:
            captions.append(words("amplitude.more", count=len(levels) - MAX_CHANNELS))
    if ratios.size:
        panels[-1].axhline(1, color=GREY, linewidth=0.6, linestyle="--")
        panels[-1].plot(time_axis.days(hours_ns + HOUR_NS // 2), ratios, ".", color=INK, ms=3)
        panels[-1].set(ylim=(0, max(1.1 * ratios.max(), 2)), ylabel=words("axes.ratio"))
        captions.append(words("amplitude.ratio"))
    figures.add_key(figure, panels[0], columns=4)
    return pictures.picture(figure, " ".join(captions))
