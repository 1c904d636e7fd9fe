"""Why an alert stands: the figures of each rule. Rules yield these, and never a sentence.

A new cause is a class here, its place in `Cause`, and a table named after its `kind` in
`alerts/text/en.toml` and `es.toml`. Causes are stored and served as they are, so a field that is
added later needs a default.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from pillan.alerts.facts.velocity import Velocity
from pillan.model.alert_level import Level
from pillan.model.health import Fault

EVENT_RATE, CEILING = "event-rate", "rate-ceiling"
FAMILY, ICEQUAKE_FAMILY, TREMOR = "family", "icequake-family", "tremor"
ICEQUAKE_RATE, QUIESCENCE, DVV = "icequake-rate", "quiescence", "dvv"
STORAGE, DISK_SPACE, DELIVERY, METADATA = "storage", "disk-space", "delivery", "metadata"


@dataclass(frozen=True, kw_only=True)
class BaseCause:
    rule: str
    kind: str
    level: Level = Level.ADVISORY
    """The highest that this rule has reached. The life cycle sets it for a rule on activity."""
    time: str | None = None
    """When the figures were taken. The life cycle sets it."""
    observed: float | None
    expected: float | None
    provisional: bool = False
    """Whether it rests on too short a history."""

    @property
    def is_on_rate(self) -> bool:
        """Whether the rate of volcanic events is high."""
        return self.rule == CEILING or (self.rule.endswith("-rate") and self.rule != ICEQUAKE_RATE)

    @property
    def is_on_activity(self) -> bool:
        """These rules share one alert. Ice has another."""
        return self.is_on_rate or self.rule in (QUIESCENCE, FAMILY, TREMOR)


@dataclass(frozen=True, kw_only=True)
class Ranked:
    """A burst's place among the volcano's earlier ones, where there is a record."""

    return_period_years: float | None = None
    """How long the volcano takes, on its record, to have such a burst."""
    record_years: float | None = None
    larger_bursts: int | None = None
    outside_unrest: bool = False
    """The record leaves out known unrest, which may have had larger bursts."""


@dataclass(frozen=True, kw_only=True)
class EventCount(BaseCause):
    observed: int
    window_s: int
    classes: tuple[str, ...] | None = None
    """None for every class but noise, regional, tremor and icequake."""
    deep: bool = False
    exposure: float = 1.0
    """The share of the window that was recorded."""


@dataclass(frozen=True, kw_only=True)
class UnusualRate(Ranked, EventCount):
    """`observed` events in the window are far above the `expected` count."""

    kind: Literal["rate"] = "rate"
    expected: float
    expected_high: int
    normal_per_day: float
    season_factor: float | None = None
    weather_factor: float | None = None
    by_time_of_day: bool = False
    knows_season: bool = False
    weather_missing: bool = False
    """The weather is known to matter, and there is none for the window."""
    moment_ratio: float | None = None
    """The events' mean moment over the usual, where that is notable."""
    new_place: bool = False
    """They lie where, or at a depth at which, few have been."""
    new_families: bool = False
    accelerating: bool = False


@dataclass(frozen=True, kw_only=True)
class ProvisionalRate(EventCount):
    """`observed` events in the window reach the `limit` of the first 30 days."""

    kind: Literal["provisional_rate"] = "provisional_rate"
    provisional: bool = True
    limit: int
    new_detector: bool = False
    """There is an imported catalogue, whose counts do not compare."""


@dataclass(frozen=True, kw_only=True)
class Ceiling(EventCount):
    """`observed` events in the window reach the fixed ceiling, which is `expected`."""

    kind: Literal["ceiling"] = "ceiling"
    rule: str = CEILING
    expected: int


@dataclass(frozen=True, kw_only=True)
class Quiescence(EventCount):
    """`observed` events in the window, where the quietest day before gives `expected`."""

    kind: Literal["quiescence"] = "quiescence"
    expected: float
    raised_days: int
    raised_per_day: int


@dataclass(frozen=True, kw_only=True)
class BusyFamily(BaseCause):
    """A family has `observed` events in the window. `expected` is its busiest day before."""

    kind: Literal["family"] = "family"
    observed: int
    expected: float
    window_s: int
    family: int


@dataclass(frozen=True, kw_only=True)
class RaisedAmplitude(Ranked, BaseCause):
    """Tremor: the amplitude is `observed` times the usual.

    It is `provisional` while no quiet level is known. The multiple is then of earlier tremor. If
    there is none to give, `expected` is None and `observed` counts the minutes.
    """

    kind: Literal["tremor"] = "tremor"
    rule: str = TREMOR
    expected: float | None = 1.0
    window_s: int
    raised_min: int
    stations: int
    strongest: str
    reduced_displacement_cm2: float | None = None
    coherence: float | None = None
    one_source: bool = False
    clipping_stations: int = 0
    arrestor: str | None = None
    arrestor_ratio: float | None = None
    imported_step_s: int | None = None
    """The step of the RSAM series, if it was imported and not measured."""


@dataclass(frozen=True, kw_only=True)
class VelocityChange(BaseCause):
    """A lasting change of dv/v: `observed` is the median of its last days, in per cent."""

    kind: Literal["dvv"] = "dvv"
    rule: str = DVV
    velocity: Velocity


@dataclass(frozen=True)
class FaultyChannel:
    channel: str
    fault: Fault | None
    """The one that it had longest in the window."""
    new: bool


@dataclass(frozen=True, kw_only=True)
class FaultyChannels(BaseCause):
    """`observed` channels are at fault."""

    kind: Literal["station"] = "station"
    expected: float = 0.0
    window_s: int
    channels: tuple[FaultyChannel, ...]


@dataclass(frozen=True, kw_only=True)
class BlindNetwork(BaseCause):
    """Events could be detected for only the `observed` share of the window."""

    kind: Literal["network"] = "network"
    level: Level = Level.WARNING
    expected: float = 1.0
    window_s: int


@dataclass(frozen=True, kw_only=True)
class SilentFeed(BaseCause):
    """No station has sent data for `observed` minutes."""

    kind: Literal["feed"] = "feed"
    level: Level = Level.WARNING
    expected: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Stall(BaseCause):
    """Data have arrived for `observed` minutes, and none was judged."""

    kind: Literal["stalled"] = "stalled"
    level: Level = Level.WARNING
    expected: float = 0.0


@dataclass(frozen=True)
class UnreadableFile:
    setting: str
    reason: str
    """The reader's own error, in English."""


@dataclass(frozen=True, kw_only=True)
class UnreadableMetadata(BaseCause):
    """`observed` metadata files cannot be read."""

    kind: Literal["metadata"] = "metadata"
    expected: float = 0.0
    files: tuple[UnreadableFile, ...]


class Storage(StrEnum):
    ARCHIVE = "archive"
    DATABASE = "database"


class StorageState(StrEnum):
    FULL = "full"
    READ_ONLY = "read_only"
    SILENT = "silent"
    """It does not answer."""
    FAILING = "failing"


@dataclass(frozen=True)
class StorageFault:
    part: Storage
    state: StorageState


@dataclass(frozen=True, kw_only=True)
class StorageOutage(BaseCause):
    """The process `worker` cannot write to the archive or the database, or to either."""

    kind: Literal["storage"] = "storage"
    rule: str = STORAGE
    level: Level = Level.CRITICAL
    expected: float = 0.0
    faults: tuple[StorageFault, ...]
    worker: str


@dataclass(frozen=True, kw_only=True)
class FillingDisk(BaseCause):
    """The disk has `observed` bytes free, or `files` (inodes), where `expected` are wanted."""

    kind: Literal["disk_space"] = "disk_space"
    rule: str = DISK_SPACE
    level: Level = Level.WARNING
    observed: int
    expected: int
    part: Storage
    files: bool = False


@dataclass(frozen=True, kw_only=True)
class Undelivered(BaseCause):
    """`observed` receivers lack a message that has waited for over `waited_min` minutes."""

    kind: Literal["delivery"] = "delivery"
    rule: str = DELIVERY
    expected: float = 0.0
    receivers: tuple[str, ...]
    waited_min: int


@dataclass(frozen=True, kw_only=True)
class Trial(BaseCause):
    """A test of delivery."""

    kind: Literal["test"] = "test"
    observed: float = 0.0
    expected: None = None


@dataclass(frozen=True, kw_only=True)
class Recorded(BaseCause):
    """A rule of an alert that was stored without causes, with the figures that are known."""

    kind: Literal["recorded"] = "recorded"


Cause = (
    UnusualRate
    | ProvisionalRate
    | Ceiling
    | Quiescence
    | BusyFamily
    | RaisedAmplitude
    | VelocityChange
    | FaultyChannels
    | BlindNetwork
    | SilentFeed
    | Stall
    | UnreadableMetadata
    | StorageOutage
    | FillingDisk
    | Undelivered
    | Trial
    | Recorded
)


def return_period_years(causes: Iterable[Cause]) -> float | None:
    """Return the longest, if any of the causes has been ranked among the volcano's bursts."""
    periods = (each.return_period_years for each in causes if isinstance(each, Ranked))
    return max(filter(None, periods), default=None)


def gravest_first(causes: Iterable[Cause]) -> tuple[Cause, ...]:
    """Of one level, a class's rate comes first, since it says more than that of all events."""
    return tuple(
        sorted(
            causes, key=lambda c: (-c.level.rank, c.rule == EVENT_RATE, not c.is_on_rate, c.rule)
        )
    )
