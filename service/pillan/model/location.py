"""Where a source lies, or why that is not known."""

from dataclasses import dataclass, field
from typing import Any

from pillan.model.catalogue import Pick

PICKS, ENVELOPE, FAMILY = "picks", "envelope", "family"
AUTOMATIC = (PICKS, ENVELOPE, FAMILY)
"""The values of `location_by` that locating may replace. The last is a member's, from its stack."""


@dataclass(frozen=True, slots=True)
class Location:
    """The fields but `picks` are the columns of the location tables."""

    method: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    depth_km: float | None = None
    """None if the data do not constrain it."""
    horizontal_error_km: float | None = None
    vertical_error_km: float | None = None
    origin_time: int | None = None
    stations: int | None = None
    rejected: str | None = None
    detail: dict[str, Any] = field(default_factory=dict)
    """`misfit`, `gap_deg`, `velocity_shifts`, `ice`, `glacier`, `ice_distance_km` and `notes`."""
    picks: tuple[Pick, ...] = ()
