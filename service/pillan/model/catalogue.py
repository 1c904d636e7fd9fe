"""An earthquake as someone else's catalogue gives it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from pillan.model.classes import EventClass

Phase = Literal["P", "S"]


@dataclass(frozen=True, slots=True)
class Pick:
    station: str
    """NET.STA if the source names the network, and otherwise the code as it stands there."""
    phase: Phase
    time_ns: int
    channel: str | None = None
    """The component, as the source writes it: HHZ, or SZ in an older S-file."""
    error_s: float | None = None
    weight: float | None = None
    """1 is full weight, and 0 marks a pick that the source did not use."""

    def is_at(self, station_id: str) -> bool:
        """Tell whether the pick is of NET.STA, which hypoDD files often write as NETSTA."""
        network, _, code = station_id.rpartition(".")
        if network == "*":
            return self.station.rpartition(".")[2] == code
        return self.station in {station_id, code, network + code}


@dataclass(frozen=True, slots=True)
class CatalogueEvent:
    time_ns: int
    event_class: EventClass = EventClass.UNKNOWN
    label: str | None = None
    """The source's own word for the class."""
    source_id: str | None = None
    """The source's own id. Another catalogue may use the same one for another event."""
    latitude: float | None = None
    longitude: float | None = None
    depth_km: float | None = None
    magnitude: float | None = None
    magnitude_type: str | None = None
    picks: tuple[Pick, ...] = ()
    time_is_first_pick: bool = False
    """Whether the source gave only picks, so that the earliest stands in for the origin time."""
    family: str | None = None
    """The source's own name for its family of repeaters."""
    family_id: int | None = None
    """The stored family that has that name, once the line is stored."""

    def with_picks(self, picks: Iterable[Pick]) -> "CatalogueEvent":
        return replace(self, picks=tuple(sorted(picks, key=lambda pick: pick.time_ns)))
