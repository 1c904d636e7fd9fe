"""The half of locating an event that only reads, which a worker can do."""

import zlib
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, Self

from sqlalchemy import bindparam, select

from pillan.formats.textfile import read_bytes
from pillan.location.locator import first_that_works
from pillan.location.picks import read_picks
from pillan.location.signals import Signal, event_signal
from pillan.location.site import Site
from pillan.model.catalogue import Pick
from pillan.model.errors import InputError
from pillan.model.event import Authority
from pillan.model.location import Location
from pillan.pipeline.workspace import Workspace
from pillan.settings.project import Volcano
from pillan.store.families import members
from pillan.store.tables import events

_FINGERPRINT_BYTES = 2**23
_CATALOGUE_DOUBT_S = 1.0
_IS_ONLY_LISTED = events.c.catalogued & ~events.c.triggered & ~events.c.matched
_EVENT = select(events.c.time, _IS_ONLY_LISTED).where(events.c.id == bindparam("event_id"))


class LocationInput(NamedTuple):
    """What the database says of an event to locate."""

    time_ns: int
    is_only_listed: bool
    onsets_ns: dict[str, int]
    reviewed: list[Pick]

    @classmethod
    def read(cls, workspace: Workspace, event_id: int) -> Self:
        with workspace.database.read() as connection:
            time_ns, is_only_listed = connection.execute(_EVENT, {"event_id": event_id}).one()
            triggers = members(connection, [event_id])
            reviewed = read_picks(connection, [event_id], [Authority.ANALYST]).get(event_id, [])
        return cls(time_ns, is_only_listed, triggers[0].onsets_ns if triggers else {}, reviewed)

    @property
    def is_automatic(self) -> bool:
        return not (self.is_only_listed or self.reviewed)

    def signal(self, workspace: Workspace, site: Site) -> Signal:
        signal = event_signal(workspace, site, self.time_ns, self.onsets_ns)
        if self.is_only_listed:  # a catalogue's time is the origin or the first pick
            signal = signal._replace(earliest_s=-_CATALOGUE_DOUBT_S)
        return signal._replace(reviewed=self.reviewed)


class LocationAttempt(NamedTuple):
    case: LocationInput
    found: Location
    """Yet to be judged by the sender's `Locator`."""


def attempt(
    files: dict[str, str], workspace: Workspace, case: LocationInput
) -> LocationAttempt | None:
    """Return None without waveforms. Raises InputError unless this machine has the same `files`."""
    site = _site_for(_Model(repr((workspace.settings, files)), workspace.volcano, files))
    signal = case.signal(workspace, site)
    return LocationAttempt(case, first_that_works(site, signal)) if signal.recordings else None


def fingerprints(volcano: Volcano) -> dict[str, str]:
    """Return, by setting, what tells each file of the earth's model from another."""
    named = {key: each for key, each in volcano.settings.location if key != "cache"}
    return {key: _fingerprint(each) for key, each in named.items() if isinstance(each, Path)}


@dataclass(frozen=True)
class _Model:
    key: str
    volcano: Volcano = field(compare=False)
    files: dict[str, str] = field(compare=False)


# Kept from task to task, for its grids and travel times.
@lru_cache(maxsize=4)
def _site_for(model: _Model) -> Site:
    if fingerprints(model.volcano) != model.files:
        raise InputError("This machine has other files under the names in [location].")
    return Site.of(model.volcano)


def _fingerprint(path: Path) -> str:
    start = read_bytes(path, first=_FINGERPRINT_BYTES)
    return f"{path.name} {path.stat().st_size} {zlib.crc32(start):08x}"
