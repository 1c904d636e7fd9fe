"""The evidence that the detectors find, and the templates that they find it with."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING

from pillan.model.channel import station_of

if TYPE_CHECKING:  # the command line needs the kinds, and should not wait for NumPy
    from pillan.model.arrays import Singles


class DetectionKind(StrEnum):
    """In the order in which they are trusted for an event's time."""

    TRIGGER = "trigger"
    TEMPLATE = "template"
    CATALOGUE = "catalogue"
    LP_PICKER = "lp_picker"


@dataclass(frozen=True, slots=True)
class Trigger:
    """Onsets at enough stations together, or one pick of the dual-band picker."""

    onsets_ns: dict[str, int]
    """By channel: the first onset at each station."""
    kind: DetectionKind = DetectionKind.TRIGGER

    @property
    def time_ns(self) -> int:
        return min(self.onsets_ns.values())


@dataclass(frozen=True, slots=True, eq=False)
class Template:
    """Windows of one earthquake, or of a family's stack, on the matched filter's grid."""

    id: int
    channels: tuple[str, ...]
    waveforms: "Singles"
    """One row per channel."""
    offsets: tuple[int, ...]
    """Samples by which each window starts after the earliest."""
    lead_ns: int
    """From the start of the earliest window to the first onset."""


class TemplateState(StrEnum):
    ACTIVE = "active"
    DORMANT = "dormant"
    """Its family has long been silent. It finishes its scans, and is not matched live."""
    DISABLED = "disabled"
    DUPLICATE = "duplicate"
    LEFT_OUT = "left_out"
    """It cannot be made, or used with today's settings."""
    REPLACED = "replaced"
    """There is a newer version, whose scan takes the place of its matches."""


@dataclass(frozen=True, slots=True)
class ChannelMatch:
    channel: str
    correlation: float
    """At the network's lag."""
    peak_correlation: float
    """At the channel's own best lag."""
    lag_s: float
    """How much later than the network's lag the channel matches best."""
    amplitude_ratio: float
    """The event's amplitude over the template's."""


@dataclass(frozen=True, slots=True)
class Match:
    template_id: int
    time_ns: int
    """Where the template's first onset falls."""
    correlation: float
    """The mean over the channels that had clean data."""
    significance: float
    """Its height above the noise, in median absolute deviations."""
    channels: tuple[ChannelMatch, ...]

    @property
    def station_count(self) -> int:
        return len({station_of(each.channel) for each in self.channels})
