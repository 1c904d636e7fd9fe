"""The period's events by class, beside the period before."""

import numpy as np

from pillan.alerts.history import Found
from pillan.bulletin.context import BulletinContext
from pillan.bulletin.document import Block, Heading, SmallPrint, TableBlock, Text
from pillan.bulletin.words import Words
from pillan.model.classes import LOCAL_CLASSES, EventClass

_NOT_MATCHES = Found.TRIGGER | Found.CATALOGUE


def section(record: BulletinContext, words: Words) -> list[Block]:
    blocks: list[Block] = [Heading(words("classes.title"))]
    history = record.history
    events = history.events.within(record.span)
    if not len(events):
        return [*blocks, Text(words("classes.none" if record.exposure else "rate.unrecorded"))]
    before = record.period.before.span
    share = history.exposed.within(before).duration_ns / before.duration_ns
    former = history.events.within(before)
    groups = [(words.name("classes", each), [each]) for each in EventClass if each in LOCAL_CLASSES]
    groups.append((words("classes.total"), list(LOCAL_CLASSES)))
    groups += [(words.name("classes", c), [c]) for c in EventClass if c not in LOCAL_CLASSES]
    rows = []
    for name, classes in groups:
        chosen = history.are_of(events, classes)
        earlier = int(history.are_of(former, classes).sum())
        if chosen.any() or earlier:
            matched = (events.found_by(Found.TEMPLATE) & ~events.found_by(_NOT_MATCHES))[chosen]
            located = np.isfinite(events.latitudes[chosen])
            counts = [chosen.sum(), matched.sum(), located.sum(), earlier if share else None]
            rows.append([name, *map(words.number, counts)])
    remark = words("classes.remark", percent=100 * share)
    return [*blocks, TableBlock(words.heads("classes.heads"), rows, "<>>>>"), SmallPrint(remark)]
