"""All that is known of one event, in the terms in which observatories exchange it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from pillan.model.classes import EventClass
from pillan.model.source import MechanismFigures

EVENT_TYPES = {
    EventClass.LP: "earthquake",
    EventClass.VT: "earthquake",
    EventClass.HYBRID: "earthquake",
    EventClass.REGIONAL: "earthquake",
    EventClass.TREMOR: "other event",
    EventClass.NOISE: "other event",
    EventClass.ROCKFALL: "rockslide",
    EventClass.ICEQUAKE: "ice quake",
    EventClass.EXPLOSION: "explosion",
    EventClass.UNKNOWN: "not reported",
}
"""QuakeML's nearest types. It has none for volcanic signals, so the class goes beside them."""
WITHDRAWN_TYPE = "not existing"

NO_LOCATION = "none"
"""The method of an origin that has only a time."""
OWN_AGENCY = "pillan"


@dataclass(frozen=True, slots=True)
class EventOrigin:
    method: str
    """A value of `location_by`, or `NO_LOCATION`."""
    time_ns: int
    time_is_onset: bool = False
    """No origin time is known, and the first onset stands in for it."""
    latitude: float | None = None
    longitude: float | None = None
    depth_km: float | None = None
    horizontal_error_km: float | None = None
    vertical_error_km: float | None = None
    stations: int | None = None
    gap_deg: float | None = None
    remarks: tuple[str, ...] = ()


class Magnitude(NamedTuple):
    value: float
    kind: str | None
    method: str
    error: float | None = None
    stations: int | None = None


class PhaseReading(NamedTuple):
    """A pick, or a trigger's onset, which has no phase."""

    by: str
    stream: str
    """NET.STA.LOC.CHA, where all but the station may be blank."""
    time_ns: int
    phase: str | None = None
    error_s: float | None = None
    weight: float | None = None


class Remark(NamedTuple):
    """An analyst's edit or note."""

    id: int
    author: str
    time_ns: int
    text: str


class FocalMechanism(NamedTuple):
    id: int
    time_ns: int
    figures: MechanismFigures
    tensor_nm: dict[str, float]
    """By QuakeML's names, Mrr to Mtp."""
    is_general: bool
    remarks: tuple[str, ...]


@dataclass(slots=True)
class EventSolution:
    """The preferred origin, magnitude and mechanism each come first."""

    id: int
    volcano: str
    region: str
    event_class: EventClass
    type: str
    is_simulated: bool
    is_reviewed: bool
    updated_ns: int | None
    contributor: str
    contributor_id: str
    facts: dict[str, object]
    """What QuakeML has no place for, by the names of the `events` listing."""
    origins: list[EventOrigin]
    magnitudes: list[Magnitude]
    has_preferred_magnitude: bool
    readings: list[PhaseReading] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    mechanisms: list[FocalMechanism] = field(default_factory=list)
