"""What is said of an alert after its news: that it cannot tell, or why it closed.

A note without figures is a member of `Reason`, with its sentence in the `[reasons]` table of
`alerts/text/en.toml` and `es.toml`. One with figures is a class, with a table named after its kind.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from pillan.alerts.facts.causes import Cause
from pillan.alerts.facts.velocity import Velocity


class Reason(StrEnum):
    BLIND = "blind"
    """Too little was recorded to tell whether the activity goes on."""
    LOUD = "loud"
    """The counts are calm, but the amplitude is not."""
    CAN_TELL = "can_tell"
    DATA_ARRIVING = "data_arriving"
    JUDGING = "judging"
    NO_FEED = "no_feed"
    METADATA_READABLE = "metadata_readable"
    STORAGE_SOUND = "storage_sound"
    ROOM = "room"
    DELIVERED = "delivered"
    HANDED_OVER = "handed_over"


@dataclass(frozen=True)
class Calm:
    recorded_s: int
    kind: Literal["calm"] = "calm"


@dataclass(frozen=True)
class NewLevel:
    """The rate has not fallen back. It has stayed up for so long that it counts as normal."""

    per_day: float
    kind: Literal["new_level"] = "new_level"


@dataclass(frozen=True)
class Cleared:
    """Some rules have cleared, and others keep the alert open."""

    causes: tuple[Cause, ...]
    kind: Literal["cleared"] = "cleared"


@dataclass(frozen=True)
class VelocitySettled:
    velocity: Velocity
    new_normal: bool
    kind: Literal["dvv_settled"] = "dvv_settled"


@dataclass(frozen=True)
class ChannelsMended:
    mended: tuple[str, ...]
    still_faulty: tuple[str, ...]
    kind: Literal["channels_mended"] = "channels_mended"


@dataclass(frozen=True)
class NetworkSeeing:
    exposure: float
    window_s: int
    kind: Literal["network_seeing"] = "network_seeing"


@dataclass(frozen=True)
class Acknowledged:
    author: str
    kind: Literal["acknowledged"] = "acknowledged"


Note = (
    Reason
    | Calm
    | NewLevel
    | Cleared
    | VelocitySettled
    | ChannelsMended
    | NetworkSeeing
    | Acknowledged
)
