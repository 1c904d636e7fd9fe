"""The rules on a disk that is filling, and on receivers that do not take their messages.

Such a fault is the whole service's. Each volcano that it touches gets the alert, and a receiver
hears of it only for the first of those.
"""

import time
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path

from sqlalchemy import func, select

from pillan.alerts.conditions import bring_in_line
from pillan.alerts.delivery import outbox
from pillan.alerts.delivery.receivers import receivers_of
from pillan.alerts.facts.causes import (
    DELIVERY,
    DISK_SPACE,
    Cause,
    FillingDisk,
    Storage,
    Undelivered,
)
from pillan.alerts.facts.notes import Reason
from pillan.alerts.storage import open_alert
from pillan.model.alert_level import Level
from pillan.model.time import MINUTE_NS
from pillan.settings.alerts import ReceiverSettings
from pillan.settings.project import Project
from pillan.store import tables
from pillan.store.database import Database
from pillan.store.disks import room_at

PERIOD_S = 20.0

_WAITED_NS = 10 * MINUTE_NS
# An open alert closes only with this many times the room that opened it.
_AMPLE = 1.25


class ServiceRules:
    """What they have told is in the database, so several may run."""

    def __init__(
        self, database: Database, project: Project, clock_ns: Callable[[], int] = time.time_ns
    ) -> None:
        self._database, self._project, self._clock_ns = database, project, clock_ns
        self._was_filling = False

    def judge_disks(self) -> None:
        """A disk must be short of room at two looks running: a temporary file wakes nobody."""
        volcanoes = self._project.volcanoes
        with self._database.read() as connection:
            channels = connection.scalar(select(func.count()).select_from(tables.channels)) or 0
            is_open = open_alert(connection, volcanoes[0].id, DISK_SPACE) is not None
        cause = next(self._filling(channels, _AMPLE if is_open else 1.0), None)
        is_sure, self._was_filling = is_open or self._was_filling, cause is not None
        causes = {each.id: cause for each in volcanoes if cause and is_sure}
        self._bring_in_line(DISK_SPACE, causes, Reason.ROOM, self._clock_ns())

    def judge_delivery(self) -> None:
        causes, failing, now_ns = {}, set(), self._clock_ns()
        with self._database.read() as connection:
            for volcano in self._project.volcanoes:
                waiting = outbox.overdue(connection, volcano.id, now_ns - _WAITED_NS)
                if own := [each for each in receivers_of(volcano) if each.name in waiting]:
                    failing.update(own)
                    names = tuple(sorted(each.name for each in own))
                    causes[volcano.id] = Undelivered(
                        level=Level.WARNING if any(map(waiting.get, names)) else Level.ADVISORY,
                        observed=len(names),
                        receivers=names,
                        waited_min=_WAITED_NS // MINUTE_NS,
                    )
        self._bring_in_line(DELIVERY, causes, Reason.DELIVERED, now_ns, failing)

    def _filling(self, channels: int, margin: float) -> Iterator[FillingDisk]:
        paths = {Storage.ARCHIVE: self._project.settings.archive.path}
        if self._database.is_sqlite:
            paths[Storage.DATABASE] = Path(str(self._database.name))
        for part, path in paths.items():
            if (room := room_at(path)).is_read_only:
                continue
            if room.free_bytes < margin * (wanted := room.wanted_bytes(channels)):
                yield FillingDisk(part=part, observed=room.free_bytes, expected=wanted)
            if room.free_files < margin * (wanted := room.wanted_files(channels)):
                yield FillingDisk(part=part, observed=room.free_files, expected=wanted, files=True)

    def _bring_in_line(
        self,
        rule: str,
        causes: Mapping[str, Cause],
        over: Reason,
        now_ns: int,
        spared: Collection[ReceiverSettings] = (),
    ) -> None:
        served = set(spared)
        for volcano in self._project.volcanoes:
            cause, audience = causes.get(volcano.id), None
            if cause:
                audience = {each.name for each in receivers_of(volcano) if each not in served}
                served.update(receivers_of(volcano))
            bring_in_line(self._database, volcano, rule, cause, over, now_ns, audience)
