"""The `volcanoes` listing: each one's data time and latest counts."""

from sqlalchemy import Connection, func, select
from typing_extensions import TypedDict

from pillan.model.classes import LOCAL_CLASSES
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, TimeText
from pillan.queries.selection import Selection, time_or_null
from pillan.settings.project import Volcano
from pillan.store.conditions import IS_COUNTABLE, during
from pillan.store.progress import read_progress
from pillan.store.tables import events, families


class VolcanoRow(TypedDict):
    id: str
    name: str
    simulated: bool
    data_time: TimeText | None
    last_hour: dict[str, int]
    last_day: dict[str, int]
    families: int


def volcano_row(connection: Connection, volcano: Volcano) -> VolcanoRow:
    """Return counts by class over the hour and the day that end at the volcano's data time."""
    cursor_ns = read_progress(connection, volcano.id).cursor_ns
    hour, day = (
        count_by_class(connection, volcano.id, Span(cursor_ns - length_ns, cursor_ns))
        if cursor_ns
        else {}
        for length_ns in (HOUR_NS, DAY_NS)
    )
    family_count = select(func.count()).where(families.c.volcano == volcano.id, families.c.size > 0)
    return {
        "id": volcano.id,
        "name": volcano.settings.name,
        "simulated": volcano.settings.simulated,
        "data_time": time_or_null(cursor_ns),
        "last_hour": hour,
        "last_day": day,
        "families": connection.execute(family_count).scalar_one(),
    }


def count_by_class(connection: Connection, volcano_id: str, span: Span) -> dict[str, int]:
    """Return the number of the network's events of each class that has any, and of `all`."""
    columns = events.c
    query = select(columns.event_class, func.count()).where(
        during(events, volcano_id, span), IS_COUNTABLE
    )
    rows = connection.execute(query.group_by(columns.event_class))
    counts: dict[str, int] = {row[0]: row[1] for row in rows}
    return {
        "all": sum(counts.get(name, 0) for name in LOCAL_CLASSES),
        **dict(sorted(counts.items())),
    }


def volcano_rows(connection: Connection, selection: Selection) -> list[VolcanoRow]:
    return [volcano_row(connection, each) for each in selection.volcanoes]
