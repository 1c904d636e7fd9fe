"""Counts of what an import did to the stored records."""

from dataclasses import astuple, dataclass


@dataclass
class Tally:
    new: int = 0
    revised: int = 0
    unchanged: int = 0
    removed: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*map(sum, zip(astuple(self), astuple(other), strict=True)))

    @property
    def changed(self) -> bool:
        return bool(self.new or self.revised or self.removed)

    def __str__(self) -> str:
        counts = {"new": self.new, "revised": self.revised, "already stored": self.unchanged}
        counts["removed"] = self.removed
        return ", ".join(f"{count:,} {word}" for word, count in counts.items() if count) or "none"
