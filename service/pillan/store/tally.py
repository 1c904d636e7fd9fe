"""What an import did to the stored records."""

from dataclasses import dataclass


@dataclass
class Tally:
    new: int = 0
    revised: int = 0
    unchanged: int = 0
    removed: int = 0

    @property
    def changed(self) -> bool:
        return bool(self.new or self.revised or self.removed)

    def __str__(self) -> str:
        counts = {"new": self.new, "revised": self.revised, "already stored": self.unchanged}
        counts["removed"] = self.removed
        return ", ".join(f"{count:,} {word}" for word, count in counts.items() if count) or "none"
