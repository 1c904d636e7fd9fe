"""Magnitudes: the largest events, Gutenberg and Richter's law, and the moment released."""

import numpy as np
from matplotlib.axes import Axes
from sqlalchemy import Select, func, select

from pillan.alerts.history import Events
from pillan.bulletin import pictures
from pillan.bulletin.context import BulletinContext
from pillan.bulletin.document import Block, Heading, Picture, SmallPrint, TableBlock, Text
from pillan.bulletin.words import UNKNOWN, Words, stamp
from pillan.model.arrays import Floats
from pillan.plots import colours, figures, marks, time_axis
from pillan.plots.colours import GREY, INK
from pillan.science.rates.magnitudes import (
    LEAST_FOR_B_VALUE,
    MAGNITUDE_STEP,
    BValue,
    fit_b_value,
    magnitude_steps,
    moment_nm,
)
from pillan.store.tables import events
from pillan.views.events.queries import LISTED_EVENTS, EventRow, event_row

MAX_LARGEST = 10


def largest_events(record: BulletinContext) -> list[EventRow]:
    sized = _sized(record)
    ids = sized.ids[np.argsort(-sized.magnitudes, kind="stable")[:MAX_LARGEST]].tolist()
    query = LISTED_EVENTS.where(events.c.id.in_(ids))
    query = query.order_by(events.c.magnitude.desc(), events.c.time)
    return [event_row(row) for row in record.connection.execute(query)]


def in_brief(largest: EventRow, words: Words) -> str:
    size = words.with_error(largest["magnitude"], largest["magnitude_error"])
    return words("sizes.largest", magnitude=size, time=stamp(largest["time"]))


def section(record: BulletinContext, largest: list[EventRow], words: Words) -> list[Block]:
    blocks: list[Block] = [Heading(words("sizes.title"))]
    if not largest:
        why = "sizes.none" if record.local.ids.size else record.why_no_events
        return [*blocks, Text(words(why if record.exposure else "rate.unrecorded"))]
    sized = _sized(record)
    moments_nm, fit = moment_nm(sized.magnitudes), fit_b_value(sized.magnitudes)
    told = [
        words("sizes.some", count=sized.ids.size, total=record.local.ids.size),
        words(
            "sizes.moment", moment=moments_nm.sum(), share=100 * moments_nm.max() / moments_nm.sum()
        ),
    ]
    if fit:
        b_value = words.with_error(fit.b_value, fit.error, ".2f")
        told.append(words("sizes.b", b=b_value, count=fit.events, least=fit.least_magnitude))
        told += [words("sizes.misfit")] * (not fit.follows_law)
    else:
        told.append(words("sizes.no_b", least=LEAST_FOR_B_VALUE))
    rows = [
        [
            str(row["id"]),
            stamp(row["time"], seconds=True),
            words.name("classes", row["class"]),
            words.with_error(row["magnitude"], row["magnitude_error"]),
            row["magnitude_type"] or UNKNOWN,
            words.number(row["latitude"], ".3f"),
            words.number(row["longitude"], ".3f"),
            words.with_error(row["depth_km"], row["vertical_error_km"]),
        ]
        for row in largest
    ]
    return [
        *blocks,
        Text(" ".join(told)),
        _figure(record, sized, fit, words),
        TableBlock(words.heads("sizes.heads"), rows, "><<><>>>"),
        SmallPrint(
            words("sizes.remark", types=words.listed(_types(record) or [words("sizes.no_type")]))
        ),
    ]


def _sized(record: BulletinContext) -> Events:
    return record.local[np.isfinite(record.local.magnitudes)]


def _types(record: BulletinContext) -> list[str]:
    own = events.c
    query: Select[str] = select(own.magnitude_type).group_by(own.magnitude_type)
    query = query.where(record.holds_event, own.magnitude_type.is_not(None))
    return list(record.connection.scalars(query.order_by(func.count().desc()).limit(6)))


def _figure(record: BulletinContext, sized: Events, fit: BValue | None, words: Words) -> Picture:
    figure = figures.new_figure(3.1)
    grid = figure.add_gridspec(2, 2, width_ratios=(1.9, 1))
    against_time = figure.add_subplot(grid[0, 0])
    summed, law = figure.add_subplot(grid[1, 0]), figure.add_subplot(grid[:, 1])
    for axes in (against_time, summed, law):
        figures.styled(axes, words)
    for event_class, own in record.by_class(sized).items():
        label = words.name("classes", event_class)
        style = marks.class_style(event_class, sized.ids.size)
        marks.draw_dots(
            against_time, time_axis.days(own.times_ns), own.magnitudes, label=label, **style
        )
    against_time.set_ylabel(words("axes.magnitude"))
    sums_nm = np.cumsum(moment_nm(sized.magnitudes))
    unit_nm = 10.0 ** np.floor(np.log10(sums_nm[-1]))
    times = time_axis.days([record.span.start_ns, *sized.times_ns.tolist(), record.span.end_ns])
    summed.step(times, np.r_[0, sums_nm, sums_nm[-1]] / unit_nm, where="post", color=INK, lw=1.1)
    summed.set_ylabel(words("axes.moment", unit=words.number(unit_nm, "power").split()[-1]))
    summed.set_ylim(bottom=0)
    for axes in (against_time, summed):
        time_axis.shade_unrecorded(axes, record.history.exposed, record.shown, words)
    time_axis.share_times([against_time, summed], record.shown, words, max_ticks=7)
    _draw_law(law, sized.magnitudes, fit, words)
    figures.add_key(figure, against_time, law, columns=6)
    return pictures.picture(figure, words("sizes.figure"))


def _draw_law(axes: Axes, magnitudes: Floats, fit: BValue | None, words: Words) -> None:
    steps, counts = np.unique(magnitude_steps(magnitudes), return_counts=True)
    sizes, at_least = steps * MAGNITUDE_STEP, np.cumsum(counts[::-1])[::-1]
    axes.plot(
        sizes, counts, "^", color=GREY, ms=3, mfc="none", mew=0.6, label=words("figures.each")
    )
    axes.plot(sizes, at_least, "o", color="black", ms=2.5, label=words("figures.at_least"))
    if fit:
        ends = np.array([fit.least_magnitude, sizes[-1]])
        line = fit.events * 10 ** (-fit.b_value * (ends - fit.least_magnitude))
        label = f"b = {words.number(fit.b_value, '.2f')}"
        axes.plot(ends, line, color=colours.PURPLE, linewidth=1.3, label=label)
    axes.set_ylim(0.7, max(1.5 * magnitudes.size, 10))
    figures.logarithmic(axes.yaxis, words)
    axes.set(xlabel=words("axes.magnitude"), ylabel=words("axes.events"))
