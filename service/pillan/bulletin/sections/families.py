"""Are these known sources or new ones?"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Row

from pillan.bulletin import pictures
from pillan.bulletin.context import BulletinContext
from pillan.bulletin.document import Block, Heading, Picture, SmallPrint, TableBlock, Text
from pillan.bulletin.words import UNKNOWN, Words, stamp
from pillan.plots import colours, figures, time_axis
from pillan.store.tables import families
from pillan.views.answers import sources
from pillan.views.answers.sources import Age
from pillan.views.families.queries import LISTED_FAMILIES
from pillan.views.rates.history import family_exposure

MAX_FAMILIES = 15

_COLOURS = {Age.KNOWN: colours.BLUE, Age.WOKEN: colours.ORANGE, Age.NEW: colours.VERMILION}


class Active(NamedTuple):
    stored: Row[Any]
    events: int
    age: Age


def active_families(record: BulletinContext) -> list[Active]:
    """Return those with events in the period, the busiest first."""
    history, span, own = record.history, record.span, families.c
    found = sources.novelty(record.connection, record.volcano.id, history, span)
    query = LISTED_FAMILIES.where(own.volcano == record.volcano.id, own.last_time >= span.start_ns)
    stored = {row.id: row for row in record.connection.execute(query)}
    active = sources.active_families(found, history, span)
    return [Active(stored[each.id], each.events, each.age) for each in active if each.id in stored]


def figures_in_words(record: BulletinContext, active: Sequence[Active], words: Words) -> list[str]:
    if not active:
        return [_why_none(record, words)]
    figures = record.assessment["sources"]
    told = [words("families.young", days=figures["new_days"])] * figures["young"]
    for age in reversed(Age):
        if own := [each.events for each in active if each.age is age]:
            events = words("counts.all", count=sum(own))
            told.append(words(f"families.{age}", count=len(own), events=events))
    if alone := figures["without_family"]:
        told.append(words("families.alone", count=alone))
    first = active[0]
    return [*told, words("families.busiest", family=_name(first.stored), count=first.events)]


def _why_none(record: BulletinContext, words: Words) -> str:
    if not family_exposure(record.history).within(record.span):
        return words("families.no_waveforms")
    count = record.local.ids.size
    return words("families.none", count=count) if count else words("classes.none")


def _name(row: Row[Any]) -> str:
    return f"{row.id} ({row.label})" if row.label else str(row.id)


def section(record: BulletinContext, active: Sequence[Active], words: Words) -> list[Block]:
    blocks: list[Block] = [Heading(words("families.title"))]
    if not active:
        return [*blocks, Text(_why_none(record, words))]
    # A small new family matters more than a large old one, so a third of the rows are kept for it.
    fresh = [each.stored.id for each in active if each.age is not Age.KNOWN][: MAX_FAMILIES // 3]
    shown = sorted(active, key=lambda each: each.stored.id not in fresh)[:MAX_FAMILIES]
    shown.sort(key=lambda each: -each.events)
    rows = [
        [
            str(row.id),
            words.name("ages", age),
            words.name("classes", row.event_class),
            row.label or UNKNOWN,
            words.number(events),
            stamp(row.first_time),
            words.with_error(row.depth_km, row.vertical_error_km),
        ]
        for row, events, age in shown
    ]
    blocks += [
        _timeline(record, shown, words),
        TableBlock(words.heads("families.heads"), rows, "><<<><>"),
    ]
    remark = words("families.remark", days=sources.NEW_DAYS)
    more = [words("families.more", count=len(active) - len(shown))] * (len(active) > len(shown))
    return [*blocks, SmallPrint(" ".join([*more, remark]))]


def _timeline(record: BulletinContext, shown: Sequence[Active], words: Words) -> Picture:
    figure, [axes] = time_axis.time_panels([0.35 + 0.13 * len(shown)], record.shown, words)
    for place, (row, _, age) in enumerate(shown):
        times = time_axis.days(record.local.times_ns[record.local.families == row.id])
        style: figures.Style = {"color": _COLOURS[age], "markersize": 7, "markeredgewidth": 0.8}
        axes.plot(times, np.full(times.size, place), "|", label=words.name("ages", age), **style)
    time_axis.shade_unrecorded(axes, family_exposure(record.history), record.shown, words)
    axes.set_yticks(range(len(shown)), [str(each.stored.id) for each in shown])
    axes.set_ylim(len(shown) - 0.4, -0.6)
    axes.set_ylabel(words("axes.family"))
    figures.add_key(figure, axes)
    return pictures.picture(figure, words("families.figure"))
