"""Where a channel's day lies in an SDS tree, and which days the tree holds."""

import os
import re
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from pillan.model.time import DAY_NS, SECOND_NS, from_datetime, to_datetime

EVENTS_FOLDER = ".events"
"""Hidden, so that a program which walks the archive does not meet the same day twice."""
MISDATED_FOLDER = ".misdated"
"""Holds SDS trees 1, 2 and so on, since wrong clocks may give one time to several samples."""
MISDATED_TREES = 4
"""A clock that stands still would need one for each packet. Further samples lie in plain files."""

_FILE_NAME = re.compile(
    r"(?P<channel>[A-Z0-9]{0,2}\.[A-Z0-9]{1,5}\.[A-Z0-9]{0,2}\.[A-Z0-9]{3})"
    r"\.D\.(?P<year>19\d\d|2[01]\d\d)\.(?P<day>[0-3]\d\d)"
)
_APART = (EVENTS_FOLDER, MISDATED_FOLDER)
_FOLDER_LEVELS = 4
# A folder's time stamp is coarse, so a listing made just after a change may miss the next one.
_SETTLED_NS = 2 * SECOND_NS


def day_path(root: Path, channel: str, day_ns: int) -> Path:
    """Return YEAR/NET/STA/CHA.D/NET.STA.LOC.CHA.D.YEAR.DAY under `root`."""
    network, station, _, code = channel.split(".")
    day = to_datetime(day_ns)
    return root.joinpath(f"{day:%Y}", network, station, f"{code}.D", f"{channel}.D.{day:%Y.%j}")


def overflow_path(root: Path, channel: str, received_ns: int) -> Path:
    return root / MISDATED_FOLDER / f"{channel}.{to_datetime(received_ns):%Y-%m-%d}.mseed"


def day_of(path: Path) -> int | None:
    """Return the day of a file that is named and placed as in an SDS tree."""
    found = _parse(path.name)
    return found[1] if found and path.parent.name == f"{found[0][-3:]}.D" else None


class TreeWatcher:
    """Finds day files. A folder is listed again only when it has changed."""

    def __init__(self, root: Path) -> None:
        self._root = str(root)
        self._listed: dict[str, tuple[int | None, list[str]]] = {}

    def news(self) -> Iterator[tuple[str, int]]:
        """Yield the channel and day of each file in the folders that changed since last time."""
        return self._news(self._root, _FOLDER_LEVELS)

    def _news(self, folder: str, levels: int) -> Iterator[tuple[str, int]]:
        try:
            changed_ns = os.stat(folder).st_mtime_ns  # noqa: PTH116 - a Path costs five stats
            known_ns, folders = self._listed.get(folder, (None, []))
            if changed_ns != known_ns:
                settled = abs(time.time_ns() - changed_ns) > _SETTLED_NS
                with os.scandir(folder) as listing:
                    entries = list(listing)
                folders = [e.path for e in entries if e.is_dir() and e.name not in _APART]
                self._listed[folder] = (changed_ns if settled else None, folders)
                yield from filter(None, (_parse(entry.name) for entry in entries))
        except (FileNotFoundError, NotADirectoryError, PermissionError):
            return
        for inner in folders if levels else ():
            yield from self._news(inner, levels - 1)


def _parse(name: str) -> tuple[str, int] | None:
    if not (found := _FILE_NAME.fullmatch(name)):
        return None
    new_year_ns = from_datetime(datetime(int(found["year"]), 1, 1, tzinfo=UTC))
    return found["channel"], new_year_ns + (int(found["day"]) - 1) * DAY_NS
