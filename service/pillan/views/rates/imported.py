"""The `counts` and `unrest` listings."""

import numpy as np
from sqlalchemy import Connection, select
from typing_extensions import TypedDict

from pillan.model.classes import LOCAL_CLASSES, EventClass
from pillan.model.episode import EpisodeKind
from pillan.model.spans import clip
from pillan.model.time import TimeText, format_day, format_time
from pillan.queries.selection import Selection, time_or_null
from pillan.science.rates.bins import Coverage
from pillan.store.catalogue_exposure import unexposed
from pillan.store.conditions import overlapping
from pillan.store.counts import COUNTS, TOTAL
from pillan.store.episodes import stored_episodes
from pillan.store.span_sets import ALWAYS
from pillan.store.tables.history import daily_counts
from pillan.views.rates.history import Counted, history_of

CountRow = TypedDict(
    "CountRow",
    {
        "volcano": str,
        "date": TimeText,
        "start": TimeText,
        "end": TimeText,
        "class": EventClass | None,
        "count": int,
        "used": bool,
        "reason": str | None,
    },
)


class UnrestRow(TypedDict):
    id: int
    volcano: str
    start: TimeText
    end: TimeText | None
    type: str | None


def count_rows(
    connection: Connection, selection: Selection, classes: frozenset[EventClass] | None = None
) -> list[CountRow]:
    """Return the counts of the days that overlap the span, each with whether the rates use it."""
    own = daily_counts.c
    query = select(*own["start_time", "end_time", "day", "event_class", "count"])
    if classes is not None:
        query = query.where(own.event_class.in_([*classes, *[TOTAL] * (classes >= LOCAL_CLASSES)]))
    rows: list[CountRow] = []
    for volcano in selection.volcanoes:
        chosen = query.where(overlapping(daily_counts, volcano.id, selection.span))
        stored = connection.execute(chosen.order_by(own.day, own.event_class)).all()
        starts_ns = np.array([row.start_time for row in stored], np.int64)
        used = history_of(connection, volcano, Counted(), with_weather=False).counted
        missing = Coverage(unexposed(connection, volcano.id, COUNTS, ALWAYS))
        flags = used.contains(starts_ns).tolist(), missing.contains(starts_ns).tolist()
        rows += (
            {
                "volcano": volcano.id,
                "date": format_day(day_ns),
                "start": format_time(first_ns),
                "end": format_time(last_ns),
                "class": None if name == TOTAL else EventClass(name),
                "count": count,
                "used": is_used,
                "reason": None if is_used else _why_unused(is_missing),
            }
            for (first_ns, last_ns, day_ns, name, count), is_used, is_missing in zip(
                stored, *flags, strict=True
            )
        )
    return rows


def _why_unused(is_missing: bool) -> str:
    return "taken as a missing record" if is_missing else "a catalogue or the detector covers it"


def unrest_rows(connection: Connection, selection: Selection) -> list[UnrestRow]:
    """Return the periods that overlap the span."""
    return [
        {
            "id": row_id,
            "volcano": volcano_id,
            "start": format_time(period.start_ns),
            "end": time_or_null(period.end_ns),
            "type": period.label,
        }
        for volcano_id in selection.volcano_ids
        for row_id, period in stored_episodes(connection, volcano_id, EpisodeKind.UNREST).items()
        if clip([period.span(ALWAYS.end_ns)], selection.span)
    ]
