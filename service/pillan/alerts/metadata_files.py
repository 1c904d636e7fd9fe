"""The rule on metadata files that cannot be read. Detection goes on, but tells less."""

import time
from collections.abc import Callable, Iterator

import structlog

from pillan.alerts.conditions import bring_in_line
from pillan.alerts.facts.causes import METADATA, UnreadableFile, UnreadableMetadata
from pillan.alerts.facts.notes import Reason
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


def _faults(volcano: Volcano) -> Iterator[UnreadableFile]:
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


def judge_metadata(database: Database, volcano: Volcano) -> None:
    """Try each file, and bring the `metadata` alert in line."""
    faults = tuple(_faults(volcano))
    cause = UnreadableMetadata(rule=METADATA, observed=len(faults), files=faults)
    over, now_ns = Reason.METADATA_READABLE, time.time_ns()
    bring_in_line(database, volcano, METADATA, cause if faults else None, over, now_ns)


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
