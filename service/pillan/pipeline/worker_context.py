"""A volcano's work in another process, which reads the archive and never opens the database."""

import socket
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, Self, cast

from pydantic import SecretStr

from pillan.model.errors import InputError, UnavailableError
from pillan.model.spans import Span, clip, subtract
from pillan.model.time import DAY_NS, format_time
from pillan.pipeline.inventories import responses_in
from pillan.pipeline.workspace import Workspace
from pillan.settings.base import Section
from pillan.settings.project import Volcano, VolcanoSettings
from pillan.store.archive import Archive
from pillan.store.database import Database
from pillan.store.health import Faults, Mute

# Cached from task to task, for the indexes of its files.
_archive_at = lru_cache(maxsize=4)(Archive)


def _has_secret(value: object) -> bool:
    if isinstance(value, Section):
        return any(_has_secret(each) for _, each in value)
    return (
        any(map(_has_secret, value)) if isinstance(value, tuple) else isinstance(value, SecretStr)
    )


def without_secrets(volcano: Volcano) -> Volcano:
    """Return the volcano as it is sent to a worker: a section with a secret has its defaults."""
    sent = {name: each for name, each in volcano.settings if not _has_secret(each)}
    return Volcano(volcano.id, VolcanoSettings.model_construct(**sent))


@dataclass(frozen=True)
class _Detached(Workspace):
    known_mutes: list[Mute]
    known_faults: Faults

    def mutes(self) -> list[Mute]:
        return self.known_mutes

    def faults(self, span: Span) -> Faults:
        return {key: clip(spans, span) for key, spans in self.known_faults.items()}


class WorkerContext(NamedTuple):
    """All that is sent to a worker process for one span."""

    volcano: Volcano
    archive_root: Path
    provenance_id: int
    has_responses: bool
    mutes: list[Mute]
    faults: Faults
    span: Span
    held: dict[str, list[Span]]
    """What the sender's archive has of the span."""
    responses_checksum: int | None = None

    @classmethod
    def of(cls, workspace: Workspace, span: Span) -> Self:
        return cls(
            without_secrets(workspace.volcano),
            workspace.archive.root,
            workspace.provenance_id,
            workspace.responses is not None,
            workspace.mutes(),
            workspace.faults(Span(span.start_ns - DAY_NS, span.end_ns + DAY_NS)),
            span,
            workspace.archived(span),
            workspace.responses.checksum if workspace.responses else None,
        )

    def open(self) -> Workspace:
        """Refuse where files are missing: the span would seem quiet, and lose its events."""
        workspace = self._workspace()
        if self._unseen(workspace):
            _archive_at.cache_clear()  # its listing may be a second old
            workspace = self._workspace()
        if unseen := self._unseen(workspace):
            raise UnavailableError(
                f"The worker on {socket.gethostname()} does not find {unseen} in "
                f"{self.archive_root}: every worker needs the archive at that path."
            )
        return workspace

    def _workspace(self) -> Workspace:
        inventory = self.volcano.settings.inventory if self.has_responses else None
        try:
            responses = responses_in(inventory) if inventory else None
        except InputError as error:
            raise UnavailableError(f"The worker on {socket.gethostname()} says: {error}") from None
        if responses and self.responses_checksum not in (None, responses.checksum):
            raise UnavailableError(
                f"The worker on {socket.gethostname()} finds other responses in {inventory} than "
                "the command did: give both the same file, and run the command again."
            )
        archive, no_database = _archive_at(self.archive_root), cast(Database, None)
        known = self.mutes, self.faults
        return _Detached(self.volcano, no_database, archive, self.provenance_id, responses, *known)

    def _unseen(self, workspace: Workspace) -> str | None:
        seen = workspace.archived(self.span)
        for channel, spans in self.held.items():
            if missing := subtract(spans, seen.get(channel, [])):
                return f"{channel} at {format_time(missing[0].start_ns)}"
        return None
