"""One volcano with its database and archive: what a worker or job is given."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import structlog

from pillan.formats.responses import Responses
from pillan.model.channel import is_seismic
from pillan.model.errors import InputError
from pillan.model.recipe import Recipe
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.pipeline.inventories import responses_in
from pillan.pipeline.traces import Trace, traces_of, with_context
from pillan.settings.base import Section
from pillan.settings.project import Volcano, VolcanoSettings
from pillan.store.archive import Archive
from pillan.store.clock_faults import measured_clock_faults
from pillan.store.database import Database
from pillan.store.health import Faults, Mute, read_faults, read_mutes
from pillan.store.progress import Progress, read_progress
from pillan.store.provenance import provenance_id

_log = structlog.get_logger(__name__)


@dataclass(frozen=True)
class Workspace:
    volcano: Volcano
    database: Database
    archive: Archive
    provenance_id: int
    responses: Responses | None

    @classmethod
    def open(cls, volcano: Volcano, database: Database, archive: Archive) -> "Workspace":
        settings = volcano.settings
        try:
            responses = responses_in(settings.inventory) if settings.inventory else None
        except InputError as error:
            responses = None
            _log.warning(f"{error} Spectra stay in counts.", volcano=volcano.id)
        sections = {name: each for name, each in settings if isinstance(each, Section)}
        recorded: dict[str, object] = {
            **{name: each.recorded() for name, each in sections.items() if each.shapes_detection},
            "stations": sorted([each.id, *each.channels] for each in settings.stations),
            "inventory": settings.inventory.name if settings.inventory and responses else None,
        }
        with database.write() as connection:
            return cls(volcano, database, archive, provenance_id(connection, recorded), responses)

    @property
    def id(self) -> str:
        return self.volcano.id

    @property
    def settings(self) -> VolcanoSettings:
        return self.volcano.settings

    @cached_property
    def recipe(self) -> str:
        """Names the rate and band of stacks and templates. Others cannot be compared with them."""
        return str(Recipe(*self.settings.matching.band_hz, self.settings.matching.rate_hz))

    def progress(self) -> Progress:
        with self.database.read() as connection:
            return read_progress(connection, self.id)

    def mutes(self) -> list[Mute]:
        with self.database.read() as connection:
            return read_mutes(connection, self.id)

    def faults(self, span: Span) -> Faults:
        with self.database.read() as connection:
            measured = measured_clock_faults(connection, self.volcano, span, self.channels(span))
            return read_faults(connection, self.id, span) | measured

    def channels(self, span: Span) -> list[str]:
        """Return the volcano's seismic channels that have a file on a day of `span`."""
        found = self.archive.channels(span)
        return [each for each in found if is_seismic(each) and self.volcano.takes(each)]

    def archived(self, span: Span) -> dict[str, list[Span]]:
        """Return, by channel, the parts of `span` that have samples."""
        held = {channel: self.archive.spans(channel, span) for channel in self.channels(span)}
        return {channel: spans for channel, spans in held.items() if spans}

    def records(self, span: Span, channels: Iterable[str] | None = None) -> list[Segment]:
        """Return the records that the traces of `span` are made from."""
        channels = self.channels(span) if channels is None else channels
        return [each for name in channels for each in self.archive.read(name, with_context(span))]

    def traces(self, span: Span, channels: Iterable[str] | None = None) -> list[Trace]:
        return traces_of(self.records(span, channels), span)
