"""The whole of pillan.toml: the service, and each volcano with its own overrides."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, Field, model_validator

from pillan.model.channel import Station
from pillan.model.errors import InputError
from pillan.settings.alerts import AlertSettings
from pillan.settings.backfill import BackfillSettings
from pillan.settings.base import ESSENTIAL, Latitude, Longitude, Section
from pillan.settings.detection import (
    ClassSettings,
    FamilySettings,
    LpPickerSettings,
    MatchingSettings,
    TriggerSettings,
)
from pillan.settings.greens import GreensSettings
from pillan.settings.location import LocationSettings
from pillan.settings.magnitude import MagnitudeSettings, RelocationSettings
from pillan.settings.monitoring import AmplitudeSettings, HealthSettings, TremorSettings
from pillan.settings.noise import DvvSettings
from pillan.settings.report import ReportSettings
from pillan.settings.rules import RuleSettings
from pillan.settings.service import (
    ArchiveSettings,
    DatabaseSettings,
    LogSettings,
    SeedLinkSettings,
    WebSettings,
)
from pillan.settings.source import InversionSettings, ScalingSettings
from pillan.settings.weather import WeatherSettings
from pillan.settings.workers import WorkerSettings


def _station_id(text: str) -> str:
    if not re.fullmatch(r"(\*|[A-Z0-9]{0,2})\.[A-Z0-9]{1,5}", text.upper()):
        raise ValueError('should be NET.STA, as "UW.SEP", or *.STA for any network')
    return text.upper()


def _channel_pattern(text: str) -> str:
    if not re.fullmatch(r"([A-Z0-9?*-]{0,2}\.)?[A-Z0-9?*]{1,3}", text.upper()):
        raise ValueError('should be a channel code or pattern, as "HHZ", "HH?" or "00.HH?"')
    return text.upper().lstrip("-")


def _time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError('should name a time zone, as "America/Santiago"') from None
    return name


class StationSettings(Section):
    """One entry of a volcano's `stations`."""

    id: Annotated[str, AfterValidator(_station_id)]
    """`"NET.STA"`, or `"*.STA"` for any network."""
    latitude: Latitude | None = None
    """Degrees north."""
    longitude: Longitude | None = None
    """Degrees east."""
    elevation_m: float | None = Field(None, ge=-12_000, le=9_000)
    """Height above sea level."""
    channels: tuple[Annotated[str, AfterValidator(_channel_pattern)], ...] = ()
    """Patterns such as `"HHZ"`, `"HH?"` or `"00.HH?"`. Without any, every channel is taken."""
    site_factor: float | None = Field(None, gt=0)
    """Amplification relative to a reference station."""


class VolcanoSections(Section):
    """Sections that stand at the top of the file, and that a volcano may override."""

    seedlink: SeedLinkSettings = SeedLinkSettings()
    backfill: BackfillSettings = BackfillSettings()
    trigger: TriggerSettings = TriggerSettings()
    lp_picker: LpPickerSettings = LpPickerSettings()
    classes: ClassSettings = ClassSettings()
    families: FamilySettings = FamilySettings()
    matching: MatchingSettings = MatchingSettings()
    location: LocationSettings = LocationSettings()
    relocation: RelocationSettings = RelocationSettings()
    magnitude: MagnitudeSettings = MagnitudeSettings()
    greens: GreensSettings = GreensSettings()
    inversion: InversionSettings = InversionSettings()
    scaling: ScalingSettings = ScalingSettings()
    amplitude: AmplitudeSettings = AmplitudeSettings()
    tremor: TremorSettings = TremorSettings()
    health: HealthSettings = HealthSettings()
    dvv: DvvSettings = DvvSettings()
    weather: WeatherSettings = WeatherSettings()
    rules: RuleSettings = RuleSettings()
    alerts: AlertSettings = AlertSettings()
    report: ReportSettings = ReportSettings()


class VolcanoSettings(VolcanoSections):
    """One volcano. Its id is made of lower-case letters, digits, `-` and `_`."""

    name: str = Field(min_length=1, max_length=200)
    """The name that people read."""
    summit: Annotated[tuple[Latitude, Longitude] | None, ESSENTIAL] = None
    """`[latitude, longitude]`."""
    summit_elevation_m: float | None = None
    """Height of the summit above sea level."""
    timezone: Annotated[str, AfterValidator(_time_zone), ESSENTIAL] = "UTC"
    """Zone of local time, as `"America/Santiago"`."""
    inventory: Path | None = None
    """StationXML file with the instrument responses. Without it, spectra stay in counts."""
    simulated: bool = False
    """Marks the volcano's data as simulated wherever it is shown."""
    stations: tuple[StationSettings, ...] = ()
    """The network. Without any, a lone volcano takes every channel that it meets."""

    @model_validator(mode="after")
    def _arrestor_is_a_station(self) -> Self:
        name = self.tremor.arrestor
        codes = [each.id.partition(".")[2] for each in self.stations]
        if name and codes and name.rpartition(".")[2] not in codes:
            raise ValueError(f"tremor.arrestor {name} should be one of the stations")
        return self


class ProjectSettings(VolcanoSections):
    database: DatabaseSettings = DatabaseSettings()
    archive: ArchiveSettings = ArchiveSettings()
    web: WebSettings = WebSettings()
    workers: WorkerSettings = WorkerSettings()
    log: LogSettings = LogSettings()
    volcanoes: dict[str, VolcanoSettings] = Field(default_factory=dict)


@dataclass(frozen=True)
class Volcano:
    """A volcano's id, and the settings in force for it."""

    id: str
    settings: VolcanoSettings

    @property
    def title(self) -> str:
        """The name, with a mark if the data is simulated."""
        return self.settings.name + " (simulated)" * self.settings.simulated

    @cached_property
    def stations(self) -> tuple[Station, ...]:
        return tuple(Station(**each.model_dump()) for each in self.settings.stations)

    def takes(self, channel: str) -> bool:
        """Tell whether `channel` belongs to this volcano's network."""
        if (taken := self._taken.get(channel)) is None:
            taken = not self.stations or any(station.takes(channel) for station in self.stations)
            self._taken[channel] = taken
        return taken

    @cached_property
    def _taken(self) -> dict[str, bool]:
        return {}


@dataclass(frozen=True)
class Project:
    """The settings of a project folder, with every path made absolute."""

    folder: Path
    settings: ProjectSettings

    @cached_property
    def volcanoes(self) -> tuple[Volcano, ...]:
        return tuple(Volcano(*entry) for entry in self.settings.volcanoes.items())

    def select(self, volcano_id: str | None) -> tuple[Volcano, ...]:
        """Return the volcano named, or all of them."""
        return self.volcanoes if volcano_id is None else (self.volcano(volcano_id),)

    def volcano(self, volcano_id: str | None = None) -> Volcano:
        """Return the volcano named, or the only one."""
        named = [each for each in self.volcanoes if volcano_id in (None, each.id)]
        if len(named) == 1:
            return named[0]
        known = ", ".join(self.settings.volcanoes)
        if volcano_id is None:
            raise InputError(f"There are several volcanoes: name one of {known}.")
        raise InputError(f"There is no volcano {volcano_id!r}: the settings have {known}.")
