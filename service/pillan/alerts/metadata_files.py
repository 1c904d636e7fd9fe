"""Trying a volcano's metadata files whenever one of them changes."""

import time
from collections.abc import Callable, Iterator

import structlog

from pillan.alerts.facts.causes import UnreadableFile
from pillan.alerts.rules.metadata import judge_metadata
from pillan.formats.file_stamp import file_stamp
from pillan.location.earth import velocity_model
from pillan.location.site import Site
from pillan.model.errors import PillanError
from pillan.pipeline.inventories import responses_in
from pillan.science.location.search import RejectedError
from pillan.settings.project import Volcano
from pillan.store.database import Database

_log = structlog.get_logger(__name__)


def metadata_stamps(volcano: Volcano) -> list[object]:
    """Return what changes when one of the volcano's metadata files does."""
    settings, location = volcano.settings, volcano.settings.location
    paths = (settings.inventory, location.velocity_model, location.dem, location.glaciers)
    return [file_stamp(each) for each in paths if each]


def metadata_faults(volcano: Volcano) -> Iterator[UnreadableFile]:
    """Yield each file that cannot be read, and why it cannot."""
    for setting, read in _readings(volcano):
        try:
            read()
        except RejectedError:  # there are no coordinates to use the file with
            pass
        except Exception as error:
            if not isinstance(error, PillanError):
                _log.exception(f"reading {setting} failed", volcano=volcano.id)
            yield UnreadableFile(setting, str(error).rstrip("."))


class MetadataCheck:
    def __init__(self, database: Database, volcano: Volcano) -> None:
        self._database, self._volcano = database, volcano
        self._told: list[object] | None = None

    def run(self) -> None:
        if (stamps := metadata_stamps(self._volcano)) != self._told:
            faults = list(metadata_faults(self._volcano))
            judge_metadata(self._database, self._volcano, faults, time.time_ns())
            self._told = stamps


def _readings(volcano: Volcano) -> Iterator[tuple[str, Callable[[], object]]]:
    location = volcano.settings.location
    if inventory := volcano.settings.inventory:
        yield "inventory", lambda: responses_in(inventory)
    if location.enabled and location.velocity_model:
        yield "location.velocity_model", lambda: velocity_model(volcano)
    if location.enabled and location.dem:
        yield "location.dem", lambda: Site.of(volcano).relief
    if location.enabled and location.glaciers:
        yield "location.glaciers", lambda: Site.of(volcano).glaciers
