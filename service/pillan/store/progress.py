"""How far a volcano's data has been processed."""

from collections import Counter
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, select

from pillan.store.tables import volcanoes

_READ = select(
    volcanoes.c.processed_until,
    volcanoes.c.idle,
    volcanoes.c.family_revision,
    volcanoes.c.triggers_by_channel,
    volcanoes.c.archive_checked,
).where(volcanoes.c.id == bindparam("volcano_id"))
_WRITE = volcanoes.update().where(volcanoes.c.id == bindparam("volcano_id"))


class Progress(NamedTuple):
    cursor_ns: int | None
    """The volcano's data time: the end of the latest sample processed."""
    idle: bool
    family_revision: int
    triggers_by_channel: dict[str, int]
    archive_checked_ns: int | None


def read_progress(connection: Connection, volcano_id: str) -> Progress:
    return Progress(*connection.execute(_READ, {"volcano_id": volcano_id}).one())


def move_cursor(connection: Connection, volcano_id: str, time_ns: int) -> None:
    """Move the cursor forward. Processing older data leaves it where it is."""
    cursor_ns = read_progress(connection, volcano_id).cursor_ns
    if cursor_ns is None or time_ns > cursor_ns:
        set_cursor(connection, volcano_id, time_ns)


def set_cursor(connection: Connection, volcano_id: str, time_ns: int) -> None:
    connection.execute(_WRITE, {"volcano_id": volcano_id, "processed_until": time_ns})


def set_idle(connection: Connection, volcano_id: str, idle: bool) -> None:
    connection.execute(_WRITE, {"volcano_id": volcano_id, "idle": idle})


def set_archive_checked(connection: Connection, volcano_id: str, wall_ns: int) -> None:
    connection.execute(_WRITE, {"volcano_id": volcano_id, "archive_checked": wall_ns})


def count_triggers(connection: Connection, volcano_id: str, channels: list[str]) -> None:
    counts = Counter(read_progress(connection, volcano_id).triggers_by_channel) + Counter(channels)
    connection.execute(_WRITE, {"volcano_id": volcano_id, "triggers_by_channel": dict(counts)})


def raise_family_revision(connection: Connection, volcano_id: str) -> None:
    statement = _WRITE.values(family_revision=volcanoes.c.family_revision + 1)
    connection.execute(statement, {"volcano_id": volcano_id})
