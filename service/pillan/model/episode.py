"""A period in which a volcano inflated, or was restless."""

from dataclasses import dataclass
from enum import StrEnum

from pillan.model.spans import Span


class EpisodeKind(StrEnum):
    INFLATION = "inflation"
    UNREST = "unrest"


@dataclass(frozen=True, slots=True)
class Episode:
    start_ns: int
    end_ns: int | None
    """None if a person listed it as still going on."""
    label: str | None = None
    station: str | None = None
    """The GNSS station in whose series it was found; None if a person listed it."""
    displacement_mm: float | None = None
    """Beyond the station's steady motion."""
    error_mm: float | None = None
    """One standard deviation."""

    def span(self, now_ns: int) -> Span:
        """Return the period, taking one that is still going on up to `now_ns`."""
        end_ns = max(now_ns, self.start_ns) if self.end_ns is None else self.end_ns
        return Span(self.start_ns, end_ns)
