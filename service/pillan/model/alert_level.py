"""How urgent an alert is."""

from enum import StrEnum


class Level(StrEnum):
    ADVISORY = "advisory"
    WARNING = "warning"
    CRITICAL = "critical"

    @property
    def rank(self) -> int:
        """1, 2 or 3. Compare these: the names do not sort by urgency."""
        return _RANKS[self]

    @staticmethod
    def of_rank(rank: int) -> "Level":
        return list(Level)[rank - 1]


_RANKS = {level: rank for rank, level in enumerate(Level, start=1)}
