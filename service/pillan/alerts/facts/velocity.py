"""The network's last accepted dv/v, and how it stands against its ordinary range."""

from dataclasses import dataclass
from enum import StrEnum


class Standing(StrEnum):
    UNMEASURED = "unmeasured"
    OUTDATED = "outdated"
    YOUNG = "young"
    """Too few days are known to say what is ordinary."""
    ORDINARY = "ordinary"
    DEPARTING = "departing"
    """Out of its range, but not yet for long enough."""
    CHANGED = "changed"


@dataclass(frozen=True, kw_only=True)
class Velocity:
    """One day's dv/v. `since` and `departure_percent` describe a lasting change."""

    date: str
    standing: Standing
    dvv_percent: float
    error_percent: float
    expected_percent: float | None
    range_percent: float
    seasonal: bool
    since: str | None
    departure_percent: float
